/* Paths as strings. Nothing here touches the file system. The caller frees what is not const. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "lib/base/text.h"

/* Whether `path` is `directory` or lies below it, by whole components. Both are real paths. */
bool path_is_under(const char *path, const char *directory);

/* Whether it lies below /lib or /usr/lib, or their twins for 64 bits. */
bool path_is_usual_library(const char *path);

const char *path_name(const char *path);

/* Whether the two are spelt alike up to their last slashes. */
bool path_is_beside(const char *path, const char *other);

/*
 * If this real path is the kernel's word for a file that has no name, a glob for the names of its
 * kind: a memfd, or a file of O_TMPFILE. Else NULL.
 */
const char *path_nameless_kind(const char *path);

/* "/" for a file in the root, "." for a bare name. NULL without memory. */
char *path_directory(const char *path);

/* `path` itself if it is absolute, else `directory`/`path`. NULL without memory. */
char *path_join(const char *directory, const char *path);

/* An absolute path with no ".", ".." or empty component, whatever links it holds. Or NULL. */
char *path_normalize(const char *path);

/* Adds a trace file's name, with `pid` for each %p and a percent sign for %%. */
void path_add_for_pid(struct text *path, const char *pattern, pid_t pid);

/* Adds a directory and a slash. For such a pattern it doubles each percent sign. */
void path_add_directory(struct text *path, const char *directory, bool is_pattern);

/* 1 or 2 for a name of standard output or error, such as /dev/stdout or /proc/1/fd/2; else 0. */
int path_standard_stream(const char *path);
