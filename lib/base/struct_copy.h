/* Copies a struct and its strings into one allocation, so that one call of free releases all. */
#pragma once

#include <stddef.h>

/*
 * Returns a copy of the struct `model`, or NULL if memory runs out. The other arguments point to
 * the string members to copy too, as in STRUCT_COPY(load, &load.path). A string may be NULL.
 */
#define STRUCT_COPY(model, ...)                                                                    \
    struct_copy(&(model), sizeof(model), (const char *const *const[]){__VA_ARGS__, NULL})

void *struct_copy(const void *model, size_t size, const char *const *const members[]);
