/* One load, from the hook to its record. Call with no lock held. */
#pragma once

#include "shim/linker/linker.h"

/*
 * Handles one call. Returns the function for the stub to jump to, or NULL with the handle, or
 * NULL again, in `*result`.
 */
void *load_run(const struct open_call *call, void **result);
