/*
 * Copes with hosts that wrap functions of the C library, as ASan and ART's libsigchain do. A
 * wrapper may call dlopen under a lock while it sets itself up, and a hook that then called the
 * wrapped function would deadlock. Call these functions with no lock held.
 *
 * A wrapper that loads another library under its lock can still deadlock if it is an allocator,
 * reaches dlopen without importing it, or wraps a function that libc itself calls, such as readlink
 * on bionic or strerror before glibc 2.34.
 */
#pragma once

#include "shim/linker/image.h"

/*
 * Binds `importer` straight to the C library, past every wrapper (fakechroot's too), if an object
 * that calls dlopen wraps a function that `importer` uses. malloc and free stay the host's, since
 * the C library hands out their memory too. May clear dlerror.
 */
void wrappers_bypass(const struct image *importer);

/* Calls wrappers_bypass for the shim, once. Every hook that opens a library does this first. */
void wrappers_bypass_for_shim(void);

/*
 * Returns whether a dlopen of `name` must skip the shim's checks. That is so for the C library,
 * which is always mapped, if the call may come from a wrapper that cannot be bypassed.
 */
bool wrappers_may_be_opening(const char *name);

/*
 * Unwinds the stack past any wrapper of dlopen, and returns the true caller's dynamic section.
 * Returns `caller` if that object is no wrapper, or if the process has no unwinder. `*address` is
 * the return address of the call, and is changed to the one in the true caller.
 */
const void *wrappers_find_caller(const void *caller, const void **address);
