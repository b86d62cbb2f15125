/* An arena owns many allocations and frees them together. Start from {0}. It takes no locks. */
#pragma once

#include <stddef.h>

struct arena {
    struct arena_block *blocks;
};

/* Returns zeroed memory, aligned for pointers and 64-bit numbers, or NULL if memory runs out. */
void *arena_allocate(struct arena *arena, size_t size);
char *arena_copy(struct arena *arena, const char *string);
void arena_free(struct arena *arena);
