/*
 * A map of bounded size that forgets what was used longest ago. Records may come in any order, so
 * this is what keeps the state of countless processes and loads from piling up.
 */
#pragma once

#include <stdbool.h>

#include "lib/base/table.h"

/* The first member of the caller's structure. */
struct recent_entry {
    struct table_node node;
    struct recent_entry *older, *newer;
    uint64_t key[2];
    bool held;
    bool fresh; /* the latest recent_use made it */
};

struct recent_queue {
    struct recent_entry *oldest, *newest;
    size_t count;
};

/* Set the first four members, and zero the rest. */
struct recent {
    size_t entry_size;
    size_t capacity;
    void (*forget)(void *context, struct recent_entry *entry); /* may be NULL */
    void *context;
    struct table table;
    struct recent_queue queues[2]; /* by `held` */
};

/* The entry for this key, zeroed if it is fresh. Valid until the next call on this map. */
void *recent_use(struct recent *map, uint64_t first, uint64_t second);

/* The same, but NULL if there is none, and it counts as no use. */
void *recent_find(const struct recent *map, uint64_t first, uint64_t second);

/* Held entries have a capacity of their own: only other held ones push them out. */
void recent_hold(struct recent *map, struct recent_entry *entry, bool held);

/* Forgets the entry, of those not held, that was used longest ago. There must be one. */
void recent_forget_oldest(struct recent *map);

/* Forgets every entry, oldest first. */
void recent_clear(struct recent *map);
