/*
 * A hash map with byte-string keys that owns its entries and keeps them in insertion order. With a
 * capacity it is an LRU cache instead, which keeps memory flat over a trace of any length.
 */
#pragma once

#include "lib/base/hash_table.h"
#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/* The first member of the caller's entry type. */
struct dict_entry {
    struct table_node node;
    struct dict_entry *older, *newer;
    struct piece key;
    void *block; /* an allocation that is freed with the entry, or NULL */
    bool is_protected;
    bool is_new; /* whether the latest dict_use of this key created the entry */
};

/* The caller sets the first four members and zeroes the rest. */
struct dict {
    size_t entry_size;
    size_t capacity;                             /* 0 for no limit */
    void (*release)(void *context, void *entry); /* called before an entry is freed, or NULL */
    void *context;
    struct table table;
    struct dict_list {
        struct dict_entry *oldest, *newest;
        size_t count;
    } lists[2]; /* indexed by is_protected */
};

/* Loops over the entries that are not protected, oldest first. The body must not remove `item`. */
#define EACH_ENTRY(type, item, dict)                                                               \
    for (__typeof__(type) *(item) = (void *)(dict)->lists[0].oldest; (item);                       \
         (item) = (void *)((const struct dict_entry *)(item))->newer)

/* Makes a key from two numbers. */
#define DICT_PAIR(first, second)                                                                   \
    ((struct piece){(const char *)(const uint64_t[]){(first), (second)}, 2 * sizeof(uint64_t)})

/* The dict_key_add functions append a field to a key. A NULL string counts as empty. */
void dict_key_add(struct text *key, const char *string);
void dict_key_add_number(struct text *key, uint64_t number);
/* Appends `path` with a star for each random part, so that temporary copies share a key. */
void dict_key_add_pattern(struct text *key, const char *path);
struct piece dict_key(const struct text *key);

/* Returns the entry for `key`, or NULL. The lookup does not count as a use. */
void *dict_find(const struct dict *dict, struct piece key);

/* Returns the entry for `key`. A missing entry is added zeroed, which may evict the oldest. */
void *dict_use(struct dict *dict, struct piece key);

/* Adds a key, as to a set. Returns false if it was there already. */
static inline bool dict_add(struct dict *dict, struct piece key)
{
    return ((const struct dict_entry *)dict_use(dict, key))->is_new;
}

/*
 * Marks an entry as protected. Such entries have a separate capacity, so adding ordinary entries
 * never evicts them.
 */
void dict_protect(struct dict *dict, struct dict_entry *entry, bool is_protected);

/* Sorts the entries. `compare` is as for qsort on an array of pointers to entries. */
void dict_sort(struct dict *dict, int (*compare)(const void *, const void *));

void dict_remove(struct dict *dict, struct dict_entry *entry);

/* Removes every entry, oldest first. */
void dict_clear(struct dict *dict);
