#include "cli/report/recent.h"

#include <stdlib.h>

#include "cli/common/memory.h"

static void dequeue(struct recent_queue *queue, struct recent_entry *entry)
{
    *(entry == queue->oldest ? &queue->oldest : &entry->older->newer) = entry->newer;
    *(entry == queue->newest ? &queue->newest : &entry->newer->older) = entry->older;
    queue->count--;
}

static void forget_oldest(struct recent *map, struct recent_queue *queue)
{
    struct recent_entry *entry = queue->oldest;
    dequeue(queue, entry);
    table_remove(&map->table, &entry->node);
    if (map->forget)
        map->forget(map->context, entry);
    free(entry);
}

static void enqueue(struct recent *map, struct recent_entry *entry)
{
    struct recent_queue *queue = &map->queues[entry->held];
    if (queue->count == map->capacity)
        forget_oldest(map, queue);
    entry->older = queue->newest;
    entry->newer = NULL;
    *(queue->newest ? &queue->newest->newer : &queue->oldest) = entry;
    queue->newest = entry;
    queue->count++;
}

void recent_hold(struct recent *map, struct recent_entry *entry, bool held)
{
    dequeue(&map->queues[entry->held], entry);
    entry->held = held;
    enqueue(map, entry);
}

static uint64_t hash_of(uint64_t first, uint64_t second)
{
    return table_hash_number(table_hash_number(first) + second);
}

void *recent_find(const struct recent *map, uint64_t first, uint64_t second)
{
    EACH_WITH_HASH (struct recent_entry, entry, node, &map->table, hash_of(first, second))
        if (entry->key[0] == first && entry->key[1] == second)
            return entry;
    return NULL;
}

void *recent_use(struct recent *map, uint64_t first, uint64_t second)
{
    struct recent_entry *entry = recent_find(map, first, second);
    if (entry) {
        recent_hold(map, entry, entry->held);
        entry->fresh = false;
        return entry;
    }
    entry = memory_new(map->entry_size);
    entry->key[0] = first;
    entry->key[1] = second;
    table_insert(&map->table, &entry->node, hash_of(first, second));
    enqueue(map, entry);
    entry->fresh = true;
    return entry;
}

void recent_forget_oldest(struct recent *map)
{
    forget_oldest(map, &map->queues[false]);
}

void recent_clear(struct recent *map)
{
    for (int held = 0; held < 2; held++) {
        while (map->queues[held].oldest)
            forget_oldest(map, &map->queues[held]);
    }
    table_free(&map->table);
}
