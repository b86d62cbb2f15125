/* Adapts the shim to HotSpot and OpenJ9. The VM finds the JDK's native methods with dlsym, so the
 * hook can return wrappers for the few that take part in a load. Call with no lock held. */
#pragma once

#include <stdbool.h>

/*
 * Returns the wrapper for the native method with the symbol `name`, or `function` if it has none.
 */
void *hotspot_wrap(const char *name, void *function);

/* Returns whether HotSpot's loads come through this adapter. */
bool hotspot_is_running(void);
