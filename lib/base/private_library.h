/*
 * Loads a library for jniguard's own use, past the policy and the trace. The shim and the command
 * each have an implementation. A failure leaves no dlerror behind. Call with no lock held.
 */
#pragma once

/* Takes the flags of dlopen, but never RTLD_GLOBAL. Returns NULL on failure. */
void *private_library_open(const char *name, int flags);
void *private_library_symbol(void *library, const char *name);
void private_library_close(void *library);
