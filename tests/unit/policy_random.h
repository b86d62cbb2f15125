/* A seeded random number generator and a naive glob matcher, shared by the property tests. */
#pragma once

#include "lib/base/cleanup.h"
#include "lib/base/hash_table.h"
#include "lib/base/text_buffer.h"

static uint64_t random_state;

static inline size_t random_below(size_t limit)
{
    return (table_hash_number(table_hash_number(++random_state)) >> 16) % limit;
}

#define RANDOM_OF(array) ((array)[random_below(COUNT_OF(array))])

static inline bool naive_glob(const char *pattern, const char *string)
{
    if (*pattern == '*')
        return naive_glob(pattern + 1, string) || (*string && naive_glob(pattern, string + 1));
    return *pattern == *string && (!*string || naive_glob(pattern + 1, string + 1));
}
