/* A structure and its strings in one allocation, which one call of free releases. No locks. */
#pragma once

#include <stddef.h>

typedef const char *const *block_member;

/* `members` ends in NULL. */
void *block_copy(const void *model, size_t size, const block_member *members);

/*
 * A copy of the structure `model`, or NULL. The other arguments are the addresses of those of its
 * members whose strings are copied too. Such a member may be NULL.
 */
#define BLOCK_OF(model, ...)                                                                       \
    block_copy(&(model), sizeof(model), (const block_member[]){__VA_ARGS__, NULL})
