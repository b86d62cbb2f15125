/* Reading "allow" and "deny" into a policy. A function that returns false has reported why. */
#pragma once

#include "policy/internal.h"
#include "policy/json.h"

bool rules_read(struct policy *policy, struct source *source, policy_getenv *variables,
                const struct json *list, bool deny);
