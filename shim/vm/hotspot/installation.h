/* Where the running VM's own libraries are. Call after mapped_refresh, with no lock held. */
#pragma once

/*
 * The directory that holds libjava.so, or NULL while no VM runs. `caller` is the dynamic section
 * of an object whose code is running. The first answer lasts for ever.
 */
const char *installation_directory(const void *caller);
