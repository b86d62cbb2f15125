/*
 * Denied directories that are looked at again at each match, since one may become a link, or a
 * link to another place, while the process runs. A watch does not change once the policy is read.
 */
#pragma once

#include "lib/base/file.h"
#include "policy/index.h"

enum {
    MOST_WATCHED = 8 /* each costs every match a stat */
};

struct watch {
    const char *path;  /* absolute, as written, up to the first glob */
    struct file_id id; /* zero if it was missing */
    int64_t changed_ns;
    struct node root; /* what the deny rules ask of a file below it */
};

struct watches {
    struct watch list[MOST_WATCHED];
    size_t count;
};

/* Sets *root to that of the watch on `path`, or to NULL if all are taken. False without memory. */
bool watch_add(struct watches *watches, struct arena *arena, const char *path, struct node **root);

/* Whether the path may lead somewhere else now than when the policy was read. */
bool watch_has_changed(const struct watch *watch);
