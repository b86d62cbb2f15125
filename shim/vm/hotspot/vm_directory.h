/* Finds the directory of the running VM's own libraries. Call after mapped_refresh, with no lock
 * held. */
#pragma once

/* Returns the directory that holds libjava.so, or NULL while no VM runs. The first answer is kept
 * for ever. `caller` is the dynamic section of an object whose code is running, or NULL. */
const char *vm_directory_find(const void *caller);
