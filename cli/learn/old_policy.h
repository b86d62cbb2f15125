/* The policy that `learn --policy` extends. Its text is kept as it is, with its comments. */
#pragma once

#include "cli/jar/bundled_policy.h"
#include "policy/source.h"

struct old_policy {
    struct policy *policy;
    struct policy_source source;
    const char *last_byte,
        *end; /* of the list "allow": the last byte of its content, and its ']' */
    struct judge_query query;
    struct bundled_policy bundled;
};

/* Reads a policy, or exits with a message. The structure must not move afterwards. */
void old_policy_read(struct old_policy *old, const char *path);
void old_policy_free(struct old_policy *old);

/* Appends the policy, with `rules` at the end of "allow" so that no rule's number changes. */
void old_policy_extend(const struct old_policy *old, const char *rules, struct text *out);
