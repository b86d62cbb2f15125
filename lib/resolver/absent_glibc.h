/*
 * glibc notes once that a search directory is absent, never looks there again, and tells nobody.
 * So we remember each one that we have found absent. Any thread; no lock and no allocation.
 */
#pragma once

#include <stdbool.h>

enum absent_state {
    ABSENT_NEVER,
    ABSENT_NOW,
    ABSENT_ONCE,    /* it is there now, but the linker may pass over it */
    ABSENT_UNKNOWN, /* with errno */
};

/* Looks at a directory of a search path, spelt as the linker has it. */
enum absent_state absent_look(const char *directory);
