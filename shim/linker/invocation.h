/* The linker's own command line, if the process was started as `ld.so [OPTION]... PROGRAM`. */
#pragma once

#include <stdbool.h>

/* The strings last for ever. All is zero for a program that was started in the usual way. */
struct invocation {
    bool is_command;
    bool alters_search;       /* an option shuts out search paths or the cache, or may have */
    const char *program;      /* as it was given, or NULL */
    const char *library_path; /* of --library-path, or NULL */
};

/* Any thread. */
struct invocation invocation_get(void);

/* LD_LIBRARY_PATH, or what the linker was given in its place; or NULL. */
const char *invocation_library_path(void);
