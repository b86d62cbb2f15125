/* Telling the process that the user started from those that only inherit the shim. Any thread. */
#pragma once

#include <stdbool.h>

/* True also if the parent hides its memory map, but not without /proc. It is worked out once in
 * each process. */
bool ancestry_is_descendant(void);
