/* What the policy says before the real call. Call with no lock held. */
#pragma once

#include "policy/judge.h"
#include "shim/rules/rules.h"

struct admission {
    struct rules rules;
    struct judge_verdict verdict;
    struct finding objection; /* enforced, unless the mode is audit */
};

/*
 * Completes `question` with the policy in force, and asks it. If the closure could not be worked
 * out, it is empty and `unknown_because` is an errno.
 */
struct admission admit(const char *name, struct judge_case *question, struct closure *closure,
                       int unknown_because);

/* A load that only brings a library's reference count up has no code to police. */
bool admit_brings_no_code(const struct judge_case *question, const struct closure *closure);
