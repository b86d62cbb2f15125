/* An index maps keys to lists of pointers. It is a dict, which owns the lists but not the items. */
#pragma once

#include "cli/trace/dict.h"

struct index_entry {
    struct dict_entry entry;
    void **items; /* NULL-terminated, in the order in which they were added */
    size_t count;
};

#define EMPTY_INDEX ((struct dict){sizeof(struct index_entry)})

/* Appends an item to a key's list, unless it is the last there already. */
void index_add(struct dict *index, struct piece key, const void *item);

/* Returns up to `limit` items from the end of a key's list, valid until the next addition to it. */
void **index_find(const struct dict *index, struct piece key, size_t limit);

/* Loops over a NULL-terminated list of pointers to `type`. */
#define EACH_LISTED(type, item, list)                                                              \
    for (__typeof__(type) *(item), **item##_at = (void *)(list); ((item) = *(void **)item##_at++);)
