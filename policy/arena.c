#include "policy/arena.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

enum {
    FIRST_BLOCK = 2048,
    LARGEST_BLOCK = 64 * 1024,
};

struct arena_block {
    struct arena_block *next;
    uint64_t words[];
};

void *arena_allocate(struct arena *arena, size_t size)
{
    size = (size + sizeof(uint64_t) - 1) & ~(sizeof(uint64_t) - 1);
    if (size > arena->size - arena->used) {
        size_t doubled = arena->size ? MIN(arena->size * 2, LARGEST_BLOCK) : FIRST_BLOCK;
        size_t room = MAX(doubled, size);
        struct arena_block *block = malloc(sizeof *block + room);
        if (!block)
            return NULL;
        block->next = arena->blocks;
        *arena = (struct arena){.blocks = block, .size = room};
    }
    char *memory = (char *)arena->blocks->words + arena->used;
    arena->used += size;
    return memset(memory, 0, size);
}

char *arena_copy(struct arena *arena, const char *string)
{
    size_t size = strlen(string) + 1;
    char *copy = arena_allocate(arena, size);
    return copy ? memcpy(copy, string, size) : NULL;
}

void arena_free(struct arena *arena)
{
    while (arena->blocks) {
        struct arena_block *block = arena->blocks;
        arena->blocks = block->next;
        free(block);
    }
    *arena = (struct arena){0};
}
