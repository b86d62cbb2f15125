/* Matches the shell globs of --ignore and JNIGUARD_IGNORE, which hide problems from reports. */
#pragma once

#include <stdbool.h>

/* The names that a reported problem mentions. Any of them may be NULL. */
struct ignore_subject {
    const char *path, *requested, *class_name, *method;
};

/* Returns whether `glob` matches one of the names, a path's last component, or CLASS.METHOD. */
bool ignore_matches(const char *glob, struct ignore_subject subject);
