/* Takes one dlopen from the hook to its trace record. Call with no lock held. */
#pragma once

#include "shim/linker/linker.h"

/*
 * Handles one call of dlopen. Returns NULL after storing the handle, or NULL, in `*result`.
 * Otherwise returns the real function, and the assembly stub must jump to it.
 */
void *load_run(const struct open_call *call, void **result);
