/* Many small allocations that are freed together. Start from {0}. No locks. */
#pragma once

#include <stddef.h>

struct arena {
    struct arena_block *blocks;
    size_t used; /* these two describe the newest block */
    size_t size;
};

/* Zeroed, and aligned for pointers and 64-bit numbers. NULL without memory. */
void *arena_allocate(struct arena *arena, size_t size);
char *arena_copy(struct arena *arena, const char *string);
void arena_free(struct arena *arena);
