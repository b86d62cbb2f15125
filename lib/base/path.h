/* Paths as strings. Nothing here touches the file system. The caller frees what is not const. */
#pragma once

#include <stdbool.h>

/* Whether `path` is `directory` or lies below it, by whole components. Both are real paths. */
bool path_is_under(const char *path, const char *directory);

const char *path_name(const char *path);

/* Whether this real path is the kernel's name for a file in memory, which has no directory. */
bool path_is_memfd(const char *path);

/* "/" for a file in the root, "." for a bare name. NULL without memory. */
char *path_directory(const char *path);

/* `path` itself if it is absolute, else `directory`/`path`. NULL without memory. */
char *path_join(const char *directory, const char *path);

/* An absolute path with no ".", ".." or empty component, whatever links it holds. Or NULL. */
char *path_normalize(const char *path);
