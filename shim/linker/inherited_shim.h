/* Tells the process that the user started from its descendants, which only inherit LD_PRELOAD. */
#pragma once

#include <stdbool.h>

/* Returns true in a descendant, or if the parent hides its memory map; but false without /proc. */
bool inherited_shim_detected(void);
