#include "lib/base/hash_table.h"

#include <stdlib.h>
#include <string.h>

enum {
    SMALL_TABLE = 8
};

static struct table_node **bucket_of(struct table *table, uint64_t hash)
{
    return table->buckets ? &table->buckets[hash & table->mask] : &table->only_bucket;
}

static void table_grow(struct table *table)
{
    size_t size = table->buckets ? (table->mask + 1) * 2 : (size_t)SMALL_TABLE * 4;
    struct table_node **buckets = calloc(size, sizeof(struct table_node *));
    if (!buckets)
        return;
    for (size_t i = 0; i <= table->mask; i++) {
        struct table_node **old = bucket_of(table, i);
        while (*old) {
            struct table_node *node = *old;
            *old = node->next;
            node->next = buckets[node->hash & (size - 1)];
            buckets[node->hash & (size - 1)] = node;
        }
    }
    struct table_node **outgrown = table->buckets;
    table->buckets = buckets;
    table->mask = size - 1;
    free(outgrown);
}

void table_insert(struct table *table, struct table_node *node, uint64_t hash)
{
    struct table_node **bucket = bucket_of(table, hash);
    *node = (struct table_node){.next = *bucket, .hash = hash};
    *bucket = node;
    if (++table->count > SMALL_TABLE && table->count > table->mask)
        table_grow(table);
}

void table_remove(struct table *table, struct table_node *node)
{
    for (struct table_node **link = bucket_of(table, node->hash); *link; link = &(*link)->next) {
        if (*link == node) {
            *link = node->next;
            table->count--;
            return;
        }
    }
}

static struct table_node *first_with_hash(struct table_node *node, uint64_t hash)
{
    while (node && node->hash != hash)
        node = node->next;
    return node;
}

struct table_node *table_first(const struct table *table, uint64_t hash)
{
    return first_with_hash(table->buckets ? table->buckets[hash & table->mask] : table->only_bucket,
                           hash);
}

struct table_node *table_next(const struct table_node *node)
{
    return first_with_hash(node->next, node->hash);
}

void table_free(struct table *table)
{
    free(table->buckets);
    *table = (struct table){0};
}

uint64_t table_hash_number(uint64_t number)
{
    number *= 0x9e3779b97f4a7c15u;
    return number ^ number >> 32;
}

uint64_t table_hash_bytes(const void *bytes, size_t length)
{
    const unsigned char *byte = bytes;
    uint64_t hash = length;
    uint64_t word;
    for (; length >= sizeof word; length -= sizeof word, byte += sizeof word) {
        memcpy(&word, byte, sizeof word);
        hash = table_hash_number(hash ^ word);
    }
    for (word = 0; length > 0; length--)
        word = word << 8 | *byte++;
    return table_hash_number(table_hash_number(hash ^ word));
}

uint64_t table_hash_string(const char *string)
{
    return table_hash_bytes(string, strlen(string));
}
