/* Runs the resolver for a dlopen in this process, with its search paths and its mapped objects. */
#pragma once

#include "lib/resolver/resolver.h"
#include "shim/linker/linker.h"

/*
 * Returns what resolver_resolve returns. `caller` is the calling object's dynamic section, or NULL.
 * Call after mapped_refresh and namespace_from_caller, with no lock held.
 */
bool resolve_call(const struct open_call *call, const void *caller, struct closure *closure);
