/*
 * One string of a rule: its variables, the form that its field demands, and spellings that only
 * look as if they named a file. A function that returns false has reported why.
 */
#pragma once

#include "policy/index.h"
#include "policy/json.h"

/* The keys of a rule, in the order of `enum field`. */
extern const json_word value_keys[FIELD_COUNT + 1];

/* Replaces `out` by the expanded string, a digest in lower case. */
bool value_read(struct source *source, const struct json *value, enum field field, bool deny,
                struct text *out);

/* No letter that is split into a base and an accent, as macOS writes them. */
bool value_check_composed(struct source *source, size_t at, const char *string);
