/* Reads the linker's options if the process was started as `ld.so [OPTION]... PROGRAM`. */
#pragma once

#include <stdbool.h>

/* Every field is zero for a program that was started directly. The strings are never freed. */
struct ldso_command {
    bool is_command;
    bool inhibits_search; /* --inhibit-rpath or --inhibit-cache, or the options are unreadable */
    const char *program;  /* as it was typed, or NULL */
    const char *library_path; /* the value of --library-path, or NULL */
};

/* Takes no lock and does not allocate, so it works before the host's allocator is ready. */
struct ldso_command ldso_command_get(void);

/* Returns the value of --library-path, or else LD_LIBRARY_PATH as the process started, or NULL. */
const char *ldso_command_library_path(void);
