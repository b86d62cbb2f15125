/* Allocation for the command, which exits when memory runs out. The caller frees each result. */
#pragma once

#include <stdio.h>
#include <stdlib.h>

#include "cli/common/command.h"
#include "lib/base/text.h"

/* Returns `allocated`, or exits if the allocation failed. */
static inline void *memory_need(void *allocated)
{
    if (allocated)
        return allocated;
    fputs("jniguard: out of memory\n", stderr);
    exit(STATUS_WRONG_CALL);
}

/* Returns `size` zeroed bytes. */
static inline void *memory_new(size_t size)
{
    return memory_need(calloc(1, size ? size : 1));
}

#define memory_format(...) memory_need(text_format(__VA_ARGS__))

/* Duplicates `string`. Returns NULL if `string` is NULL. */
static inline char *memory_copy(const char *string)
{
    return string ? memory_need(strdup(string)) : NULL;
}

/* Returns the string in `text`, not a copy. Exits if memory ran out while the text was built. */
static inline const char *memory_text(const struct text *text)
{
    return memory_need(text->failed ? NULL : (char *)text_string(text));
}

/*
 * Adds an uninitialised element to a heap array, increments `count`, and returns the element's
 * address. The array must start as NULL: its capacity is implied, as `count` rounded up to a power
 * of two.
 */
#define MEMORY_APPEND(array, count)                                                                \
    ((array) = (count) & ((count)-1)                                                               \
                   ? (array)                                                                       \
                   : memory_need(realloc(array, ((count) ? 2 * (count) : 1) * sizeof *(array))),   \
     &(array)[(count)++])
