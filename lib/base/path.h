/*
 * Works on paths as strings, without touching the file system. The caller frees a returned string
 * that is not const. Such a string is NULL if memory runs out.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

#include "lib/base/text_buffer.h"

enum {
    PATH_MAX_LINKS = 40 /* how many symbolic links the kernel follows in one path */
};

/* Returns whether the real path `path` is `directory` or is below it, by whole components. */
bool path_is_under(const char *path, const char *directory);

/* Returns whether a path is below /lib, /lib64, /usr/lib or /usr/lib64. */
bool path_is_in_system_lib(const char *path);

/* Returns the part of `path` after its last slash. */
const char *path_name(const char *path);

/* Returns whether two paths name the same directory, spelt the same, before their last slash. */
bool path_has_same_directory(const char *path, const char *other);

/*
 * Returns a glob for the name of an anonymous file: "memfd:*" if the real path is that of a memfd,
 * or "#*" for a file opened with O_TMPFILE. Returns NULL for any other path.
 */
const char *path_anonymous_file_glob(const char *path);

/* Returns the directory of a path: "/" for a file in the root, and "." for a bare name. */
char *path_directory(const char *path);

/* Returns `directory`/`path`, or a copy of `path` if that is absolute. */
char *path_join(const char *directory, const char *path);

/* Returns an absolute path without ".", ".." or doubled slashes. Links are not followed. */
char *path_normalize(const char *path);

/* Returns the path of a URL with its escapes decoded, such as "%20" for a space. */
char *path_decode_url(const char *path);

/* Adds a trace file's name, replacing %p in `pattern` with `pid`, and %% with a percent sign. */
void path_add_expanding_pid(struct text *path, const char *pattern, pid_t pid);

/* Adds a directory and a slash. With `is_pattern`, doubles each % for path_add_expanding_pid. */
void path_add_directory(struct text *path, const char *directory, bool is_pattern);

/* Returns 1 or 2 if a path such as /dev/stdout or /proc/1/fd/2 names that descriptor, else 0. */
int path_standard_stream(const char *path);
