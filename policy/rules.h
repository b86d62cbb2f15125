/* What a policy holds, and reading "allow" and "deny" into it. */
#pragma once

#include "policy/index.h"
#include "policy/json.h"

enum {
    MOST_MOVABLE = 32 /* each costs a denial a walk */
};

/*
 * A denied place that is resolved again for each load, since a link on the way to it may be made or
 * switched while the process runs. A watch does not change once the policy is read.
 */
struct watch {
    struct watch *next;
    const char *written;     /* absolute, up to the first glob */
    const char *real;        /* where it led when the policy was read */
    const struct node *root; /* what the deny rules ask of a file below it */
    const struct rule *rule; /* the first of them */
};

struct policy {
    struct policy_settings settings;
    struct index index;
    struct node allow;
    struct node deny;
    struct node watched; /* an edge for each watch leads to its root */
    struct watch *watches;
    /* Allowed directories that were links or absent, to explain a denial. The unused are NULL. */
    struct movable {
        const char *written;
        const char *real;
    } movables[MOST_MOVABLE];
};

/* A NULL list has no rules. False after reporting a fault. */
bool rules_read(struct policy *policy, struct source *source, const struct json *list, bool deny);
