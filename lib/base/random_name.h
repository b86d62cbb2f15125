/*
 * Recognising names that a program made up for a temporary file. The shim hashes such files and
 * `jniguard learn` turns their names into globs, so both ask here.
 */
#pragma once

#include "lib/base/text.h"

/* Finds the first random-looking stretch in `path`. A stretch never spans a slash. */
bool random_name_find(const char *path, size_t *start, size_t *length);

static inline bool looks_random(const char *path)
{
    return random_name_find(path, &(size_t){0}, &(size_t){0});
}

/*
 * Adds the shape of a path, which is what stays the same from run to run: each random stretch
 * becomes a star. `literal` adds the parts between the stars.
 */
typedef void random_name_literal(struct text *out, const char *bytes, size_t length);
void random_name_add_shape(struct text *out, const char *path, random_name_literal *literal);
