/* One string of a rule: its variables, and the form that its field demands. */
#pragma once

#include "policy/index.h"
#include "policy/json.h"
#include "policy/policy.h"

/* The keys of a rule, in the order of `enum field`. */
extern const json_word value_keys[FIELD_COUNT + 1];

struct value_reader {
    struct source *source;
    policy_getenv *variables;
    bool deny;
};

/* Replaces `out` by the expanded string, a digest in lower case. False after reporting a fault. */
bool value_read(const struct value_reader *reader, enum field field, const struct json *value,
                struct text *out);
