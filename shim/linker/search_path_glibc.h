/* Where glibc searches for each caller, as dlinfo reports it. Call with no lock held. */
#pragma once

#include <stdbool.h>

/*
 * Whether the linker would search just the same for the shim as for the object with this dynamic
 * section. False if that cannot be told. It clears dlerror. Call after mapped_refresh.
 */
bool search_path_is_ours(const void *caller);
