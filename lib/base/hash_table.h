/*
 * A chained hash table whose nodes are members of the caller's own structs. Insertion cannot fail:
 * if memory runs out, the chains just grow longer. Start from {0}. It takes no locks.
 */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct table_node {
    struct table_node *next;
    uint64_t hash;
};

struct table {
    struct table_node **buckets; /* NULL until the table outgrows `only_bucket` */
    struct table_node *only_bucket;
    size_t mask;
    size_t count;
};

#define CONTAINER_OF(node, type, member) ((type *)(void *)((char *)(node)-offsetof(type, member)))

void table_insert(struct table *table, struct table_node *node, uint64_t hash);
void table_remove(struct table *table, struct table_node *node);

/* Iterate over the nodes that have `hash`, in no fixed order. The caller compares the keys. */
struct table_node *table_first(const struct table *table, uint64_t hash);
struct table_node *table_next(const struct table_node *node);

static inline void *table_item(const struct table_node *node, size_t offset)
{
    return node ? (char *)node - offset : NULL;
}

/* Loops over each struct whose node `member` has `hash`. The body must not remove `item`. */
#define EACH_WITH_HASH(type, item, member, table, hash)                                            \
    for (__typeof__(type) *(item) = table_item(table_first(table, hash), offsetof(type, member));  \
         (item); (item) = table_item(table_next(&(item)->member), offsetof(type, member)))

/* Frees the table's buckets. The nodes belong to the caller. */
void table_free(struct table *table);

uint64_t table_hash_bytes(const void *bytes, size_t length);
uint64_t table_hash_string(const char *string);
uint64_t table_hash_number(uint64_t number);
