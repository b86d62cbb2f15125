/*
 * The HotSpot adapter. The VM finds the JDK's own native methods with dlsym, so the hook can hand
 * back wrappers for the few that take part in loading a library. Call with no lock held.
 */
#pragma once

#include <stdbool.h>

/* Stands in for dlsym(handle, name), where `name` starts with "Java_". */
void *hotspot_look_up(void *handle, const char *name);

/* The wrapper for the JDK's native method `function`, or `function` if it needs none. */
void *hotspot_wrap(const char *name, void *function);

/* Whether the VM's loads come through this adapter. */
bool hotspot_is_running(void);
