/*
 * A hash map with byte-string keys that owns its entries and keeps them in insertion order. With a
 * capacity it is an LRU cache instead, which keeps memory flat over a trace of any length.
 */
#pragma once

#include "cli/common/memory.h"
#include "lib/base/hash_table.h"

/* A whole entry, or the first member of the caller's entry type. */
struct dict_entry {
    struct table_node node;
    struct dict_entry *older, *newer;
    struct piece key; /* followed by a NUL */
    void *block;      /* an allocation that is freed with the entry, or NULL */
    void *item;       /* this and `number` are for the caller */
    uint64_t number;
    bool is_protected;
    bool is_new; /* whether the latest dict_use of this key created the entry */
};

/* The caller may set the first three members, and zeroes the rest. */
struct dict {
    size_t entry_size;            /* 0 for a bare struct dict_entry */
    size_t capacity;              /* 0 for no limit */
    void (*release)(void *entry); /* called before an entry is freed, or NULL */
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

/* The dict_key_add functions append fields to a key. A NULL string counts as empty. */
#define dict_key_add(key, ...)                                                                     \
    dict_key_add_all(key, (const char *[]){__VA_ARGS__}, COUNT_OF(((const char *[]){__VA_ARGS__})))
void dict_key_add_all(struct text *key, const char *const *strings, size_t count);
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

/* Returns a copy of the bytes that ends in NUL and is never freed. Equal bytes share one copy. */
const char *dict_intern(struct piece bytes);
#define dict_format(...) dict_intern_text(text_of(__VA_ARGS__))
const char *dict_intern_text(struct text text); /* frees `text` */

/*
 * Marks an entry as protected. Such entries have a separate capacity, so adding ordinary entries
 * never evicts them.
 */
void dict_protect(struct dict *dict, struct dict_entry *entry, bool is_protected);

/* Sorts the entries. `compare` is as for qsort on pointers to entries, or NULL to sort by key. */
void dict_sort(struct dict *dict, int (*compare)(const void *, const void *));

void dict_remove(struct dict *dict, struct dict_entry *entry);

/* Removes every entry, oldest first. */
void dict_clear(struct dict *dict);
#define AUTO_DICT __attribute__((cleanup(dict_clear)))
