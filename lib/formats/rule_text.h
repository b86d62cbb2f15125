/* Spelling a file as a rule of a policy, for `learn` and for a denial's advice. No locks. */
#pragma once

#include "lib/base/text.h"

/* A policy refuses these characters at either end of a string, as the marks of careless pasting. */
bool rule_is_stray(uint32_t code);

/* Whether only a digest can tell the file: its path is made up, or is not UTF-8. */
bool rule_needs_digest(const char *path);

/* Adds the member `"file": "PATH"`. The path is UTF-8. */
void rule_add_file(struct text *out, const char *path);

/*
 * Adds the members "dir" and, unless `name` is NULL, "name". A star in either is a wildcard, and
 * one also stands for what a policy cannot spell.
 */
void rule_add_glob(struct text *out, const char *directory, const char *name);

/* Adds the narrowest whole rule that admits the file at the next run too. `digest` may be empty. */
void rule_add_narrowest(struct text *out, const char *path, const char *digest);
