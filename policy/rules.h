/* Reading "allow" and "deny" into a policy. A function that returns false has reported why. */
#ifndef POLICY_RULES_H
#define POLICY_RULES_H

#include "policy/internal.h"
#include "policy/json.h"

bool rules_read(struct policy *policy, struct source *source, policy_getenv *variables,
                const struct json *list, bool deny);

#endif
