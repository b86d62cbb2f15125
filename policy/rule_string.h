/* Expands the variables in a rule's strings, and refuses strings that are probably mistakes. */
#pragma once

#include "policy/json.h"

/* Expands `value`, which stands for the rule's `key`, into the empty text `out`, and checks it. */
bool rule_string_read(struct policy_source *source, const cJSON *value, const char *key, bool deny,
                      struct text *out);

/* Refuses a letter that is split into a base and an accent (NFD), as macOS writes file names. */
bool rule_string_check_composed(struct policy_source *source, const cJSON *value,
                                const char *string);
