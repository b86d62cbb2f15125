/*
 * Keeping the hooks out of the host's wrappers. A host may wrap a function of the C library, and
 * call dlopen while it sets that wrapper up, under a lock. A hook that called the function would
 * then wait for itself. Call with no lock held.
 */
#pragma once

#include "shim/linker/image.h"

/*
 * If an object that calls dlopen wraps a function that `importer` uses, the importer's calls go
 * straight to the C library from now on. The allocator stays the host's, because the C library
 * hands out that memory too. It may clear dlerror.
 */
void direct_bind(const struct image *importer);

/* That, once, for the shim. It is the first step of each hook that opens. */
void direct_bind_shim(void);

/*
 * Whether a plain dlopen of `name` is to go straight to the linker: it asks for the C library,
 * which is always mapped, and may come from a wrapper that binding does not get around.
 */
bool direct_lets_through(const char *name);
