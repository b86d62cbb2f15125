/* The globs of --ignore and JNIGUARD_IGNORE, which are the shell's. */
#pragma once

#include <stdbool.h>

/* What a problem is about. Any may be NULL. */
struct ignore_subject {
    const char *path, *requested, *class_name, *method;
};

/* Whether the glob matches one of those, a path's last part, or CLASS.METHOD. */
bool ignore_matches(const char *glob, struct ignore_subject subject);
