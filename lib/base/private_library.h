/*
 * Loading a library for jniguard's own use. The shim implements this with the linker's real
 * functions, so the load is neither policed nor traced; other programs get private_library.c here.
 * A failure leaves no dlerror behind. Call with no lock held.
 */
#pragma once

/* `flags` are dlopen's; never pass RTLD_GLOBAL. NULL on failure. */
void *private_library_open(const char *name, int flags);
void *private_library_symbol(void *library, const char *name);
void private_library_close(void *library);
