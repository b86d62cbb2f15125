/*
 * Recognising names that a program made up for a temporary file. The shim hashes such files and
 * `jniguard learn` turns their names into globs, so both ask here.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Finds the first random-looking stretch in `path`. A stretch never spans a slash. */
bool random_name_find(const char *path, size_t *start, size_t *length);

static inline bool looks_random(const char *path)
{
    return random_name_find(path, &(size_t){0}, &(size_t){0});
}
