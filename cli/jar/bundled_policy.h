/*
 * Applies a policy to a bundled library. Its digest is known, but not the directory into which it
 * will be unpacked, nor for certain the name that it will get there.
 */
#pragma once

#include "cli/jar/index.h"
#include "cli/jar/platform_build.h"
#include "policy/judge.h"

struct bundled_policy {
    const struct judge_query *query; /* the policy, and the class and loader if they are known */
    struct dict rules;               /* by list and digest */
};

struct bundled_verdict {
    enum policy_outcome outcome; /* if `unknown` is set, what `rule` would decide if it matched */
    const char *rule;            /* NULL for POLICY_NO_RULE */
    const char *unknown;         /* what the verdict depends on, or NULL if it is certain */
    bool is_listed;              /* an allow rule is sure to match, or has the library's digest */
};

/* Indexes the rules of `query->policy`. Free the result's `rules` with dict_clear. */
struct bundled_policy bundled_policy_of(const struct judge_query *query);

struct bundled_verdict bundled_policy_judge(const struct bundled_policy *policy,
                                            const struct build *build);
