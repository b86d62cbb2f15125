/* What a policy holds, and reading "allow" and "deny" into it. */
#pragma once

#include "lib/base/file.h"
#include "policy/index.h"
#include "policy/json.h"

enum {
    MOST_WATCHED = 8,  /* each costs every match a stat */
    MOST_MOVABLE = 32, /* each costs a denial a walk */
};

/*
 * A denied directory that is looked at again at each match, since it may become a link, or a link
 * to another place, while the process runs. A watch does not change once the policy is read.
 */
struct watch {
    const char *path;  /* absolute, as written, up to the first glob */
    struct file_id id; /* zero if it was missing */
    int64_t changed_ns;
    struct node root; /* what the deny rules ask of a file below it */
};

struct policy {
    struct policy_settings settings;
    struct index index;
    struct node allow;
    struct node deny;
    struct watch watches[MOST_WATCHED]; /* those in use come first, and have a path */
    /* Allowed directories that were links or absent, to explain a denial. Likewise. */
    struct movable {
        const char *written;
        const char *real;
    } movables[MOST_MOVABLE];
};

/* A NULL list has no rules. False after reporting a fault. */
bool rules_read(struct policy *policy, struct source *source, const struct json *list, bool deny);
