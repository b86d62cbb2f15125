/*
 * Recognises the random parts of temporary file names, such as the number in
 * /tmp/libfoo8273645501.so. The shim hashes such files, and `jniguard learn` writes globs for them.
 */
#pragma once

#include "lib/base/text_buffer.h"

/* Finds the first part of `path` that looks random. Such a part never contains a slash. */
bool random_name_find(const char *path, size_t *start, size_t *length);

static inline bool random_name_is_in(const char *path)
{
    return random_name_find(path, &(size_t){0}, &(size_t){0});
}

/*
 * Adds a glob for `path` that will also match in the next run, with a `*` for each random part. The
 * text between the stars is added by `literal`, which may escape it.
 */
typedef void random_name_literal(struct text *out, const char *bytes, size_t length);
void random_name_add_glob(struct text *out, const char *path, random_name_literal *literal);
