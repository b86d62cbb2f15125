/*
 * Tells where the linker will search for one call. `caller` is a dynamic section, or NULL. Call
 * after mapped_refresh and namespace_from_caller, with no lock held. A call may clear dlerror.
 */
#pragma once

#include "lib/base/text_buffer.h"
#include "lib/resolver/request.h"
#include "shim/linker/linker.h"

/*
 * Sets the directories in `process` that the linker will search for this call, such as the caller's
 * RUNPATH. They may point into `lists`, which start empty. Returns false if memory runs out.
 */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct resolver_process *process, struct text lists[2]);

/* Records which of the caller's directories are absent, before a search that skips the resolver. */
void search_path_record_absent(const void *caller);

/*
 * Returns whether this load or a later one could end differently if the linker saw the shim as the
 * caller. In that case the stub must jump to the real function instead of calling it.
 */
bool search_path_needs_caller(const struct open_call *call, const void *caller);

/* bionic: returns whether a namespace reuses the libraries of `owner`. Needs the lock. */
bool search_path_shares(intptr_t namespace_id, intptr_t owner);
