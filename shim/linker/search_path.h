/*
 * Tells where the linker will search for one call. `caller` is a dynamic section, or NULL. Call
 * after mapped_refresh and namespace_from_caller, with no lock held. A call may clear dlerror.
 */
#pragma once

#include "lib/base/text_buffer.h"
#include "lib/resolver/request.h"
#include "shim/linker/linker.h"

/* `process` may point into the other fields. They start as zero, and the caller frees `lists`. */
struct search_path {
    struct resolver_process process;
    struct resolver_dlinfo dlinfo;
    struct text lists[2];
};

/*
 * Sets `path->process` to the directories that the linker will search for this call, such as the
 * caller's RUNPATH and LD_LIBRARY_PATH. Returns false if memory runs out.
 */
bool search_path_describe(const struct open_call *call, const void *caller,
                          struct search_path *path);

/* Records which of the caller's directories are absent, before a search that skips the resolver. */
void search_path_record_absent(const void *caller);

/*
 * Returns whether this load or a later one could end differently if the linker saw the shim as the
 * caller. In that case the stub must jump to the real function instead of calling it.
 */
bool search_path_needs_caller(const struct open_call *call, const void *caller);

/*
 * bionic: returns whether a namespace reuses the libraries of the namespace `owner`. Call with the
 * lock held.
 */
bool search_path_shares(intptr_t namespace_id, intptr_t owner);
