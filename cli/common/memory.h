/* Allocation for the command, which exits when memory runs out. The caller frees each result. */
#pragma once

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/* Returns `allocated`, or exits if the allocation failed. */
void *memory_require(void *allocated) __attribute__((returns_nonnull));

/* Returns `size` zeroed bytes. */
void *memory_new(size_t size) __attribute__((returns_nonnull));

#define memory_format(...) memory_require(text_format(__VA_ARGS__))
#define memory_copy_piece(piece) memory_require(strndup((piece).at, (piece).length))

/* Duplicates `string`. Returns NULL if `string` is NULL. */
char *memory_copy(const char *string);

/* Returns the string in `text`, not a copy. Exits if memory ran out while the text was built. */
const char *memory_text(const struct text *text) __attribute__((returns_nonnull));

/*
 * Adds an uninitialised element to a heap array, increments `count`, and returns the element's
 * address. The array must start as NULL: its capacity is implied, as `count` rounded up to a power
 * of two.
 */
#define MEMORY_APPEND(array, count)                                                                \
    ((array) = (count) & ((count)-1)                                                               \
                   ? (array)                                                                       \
                   : memory_require(realloc(array, ((count) ? 2 * (count) : 1) *                   \
                                                       sizeof(__typeof__(*(array))))),             \
     &(array)[(count)++])
