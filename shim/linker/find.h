/* Asking the resolver about a call. Call after mapped_refresh and view_enter, with no lock held. */
#pragma once

#include "lib/resolver/resolver.h"
#include "shim/linker/linker.h"

/* `caller` is the dynamic section of the calling object, or NULL. As resolver_resolve. */
bool find_closure(const struct open_call *call, const void *caller, struct closure *closure);
