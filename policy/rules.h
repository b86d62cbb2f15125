/* What a policy holds, and reading "allow" and "deny" into it. */
#pragma once

#include "policy/index.h"
#include "policy/json.h"

/*
 * A rule's place, which a link that is made or switched may move while the process runs. A denied
 * one is resolved again for each load, and an allowed one only to explain a denial.
 */
struct watch {
    struct watch *next;
    const char *written;     /* absolute, up to the first glob */
    const char *real;        /* where it led when the policy was read */
    const struct node *root; /* what the rules ask of a file below it */
    const struct rule *rule; /* the first of them */
};

struct policy {
    struct policy_settings settings;
    struct index index;
    struct node allow;
    struct node deny;
    struct node watched[2]; /* an edge for each watch leads to its root; [1] is for "deny" */
    struct watch *watches[2];
};

/* A NULL list has no rules. False after reporting a fault. */
bool rules_read(struct policy *policy, struct source *source, const struct json *list, bool deny);
