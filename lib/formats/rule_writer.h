/* Writes policy rules that allow a file, for `learn` and for the advice in a denial. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/* Tells whether a character is a blank or a quote, which a policy rejects at a string's ends. */
bool rule_is_blank_or_quote(uint32_t code);

/* Tells whether only a digest can identify the file: its path is random, absent or not UTF-8. */
bool rule_needs_digest(const char *path);

/* Appends the member `"file": "PATH"`. The path must be valid UTF-8. */
void rule_add_file(struct text *out, const char *path);

/*
 * Appends the members "dir" and, unless `name` is NULL, "name". A star in either is a wildcard. A
 * character that a policy cannot express also becomes a star.
 */
void rule_add_glob(struct text *out, const char *directory, const char *name);

/* Appends the narrowest rule that will allow the file in the next run too. `digest` may be "". */
void rule_add_narrowest(struct text *out, const char *path, const char *digest);
