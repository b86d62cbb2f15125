/* One directory of a glibc search path, with its subdirectories for hardware capabilities. */
#pragma once

#include "lib/resolver/lookup.h"

/* Whether the linker looks there, from the surest down. */
enum element_chance {
    ELEMENT_SEARCHED,
    ELEMENT_LIKELY,
    ELEMENT_UNLIKELY,
};

/* `directory` is expanded, and empty for the working directory. Returns as lookup_try does. */
int element_search(struct lookup *lookup, const char *directory, enum element_chance chance);
