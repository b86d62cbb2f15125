/*
 * Sends calls to the hooks in cases where LD_PRELOAD does not: calls through a pointer from dlsym,
 * and calls from an object whose imports are bound past the shim. Call with no lock held.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "shim/linker/image.h"

/* The functions that are redirected. dlopen comes last, and an empty name ends the array. */
extern const char redirect_names[][10];

/*
 * Returns what to use instead of the C library's function `name`: a hook that goes on to exactly
 * that function, or else the function itself. Calls nothing that a host can wrap.
 */
void *redirect_replacement(const char *name);

/* Points the object's imports of `name` at `function`. Returns false if none could be changed. */
bool redirect_import(const struct image *image, const char *name, void *function);

/* Redirects the new files of an RTLD_DEEPBIND load, which find the C library before the shim. */
void redirect_deep_bound(const struct closure *closure);
