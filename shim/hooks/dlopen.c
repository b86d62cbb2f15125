/* Implements the hooks for dlopen, dlclose and dlerror. */
#include <dlfcn.h>

#include "shim/hooks/hooks.h"
#include "shim/linker/dlerror.h"
#include "shim/linker/wrappers.h"
#include "shim/load/late.h"
#include "shim/load/load.h"
#include "shim/process/export.h"
#include "shim/process/thread.h"
#include "shim/vm/common/request.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/missing_functions.h"

atomic_bool hooks_pass_through;
void (*_Atomic hooks_after_open)(void);

static void *open_library(struct hook_call *call, bool skips_wrappers)
{
    /* The host may be calling from inside its own wrapper of a libc function that the shim uses. */
    wrappers_bypass_for_shim();
    struct open_call open = {
        .name = call->argument[0],
        .flags = (int)(intptr_t)call->argument[1],
        .caller = call->caller,
        .skips_wrappers = skips_wrappers,
    };
    if (hooks_pass_through) {
        /*
         * Mark the VM's request as taken even though this dlopen is not checked. Otherwise, if the
         * agent finishes attaching during the load, a constructor's dlopen would be mistaken for
         * the VM's.
         */
        if (open.name && thread_self()->request)
            request_take(open.name, false);
        return linker_open_target(&open);
    }
    void *target = load_run(&open, &call->result);
    void (*after_open)(void) = hooks_after_open;
    if (!target && call->result && after_open)
        after_open();
    return target;
}

void *hook_dlopen(struct hook_call *call)
{
    return open_library(call, false);
}

void *hook_libc_dlopen(struct hook_call *call)
{
    return open_library(call, true);
}

static void count_close(void *handle)
{
    /* A VM closes a library during the load if JNI_OnLoad failed, or else after JNI_OnUnload. */
    const struct request *request = request_for_handle(handle);
    bool failing = request && request->entry && request->entry->onload != ONLOAD_RUNNING;
    unsigned opens = handle_info_count_close(handle);
    if (opens <= 1)
        onload_thunks_release(handle);
    struct registry_entry *ended = registry_close(handle, opens, failing ? request->entry : NULL);
    if (ended) {
        trace_unload(&ended->facts);
        registry_end(ended);
    }
}

EXPORTED int dlclose(void *handle)
{
    thread_finish_deferred(NULL);
    /* Update the registry first: a destructor may crash, and the linker may reuse the handle. */
    struct host_state host = thread_enter();
    late_check();
    count_close(handle);
    thread_leave(host);

    thread_self()->linker_depth++;
    int result = linker_close(handle);
    thread_self()->linker_depth--;
    return result;
}

/* A host may call dlerror or dlsym while it sets up a wrapper of a C library function, as ART's
 * libsigchain does. Until a VM runs, neither hook may therefore call a function that a host can
 * wrap. */
EXPORTED char *dlerror(void)
{
    char *error = dlerror_take();
    thread_finish_deferred(error);
    if (error && hotspot_is_running())
        missing_functions_note_error(error);
    return error;
}
