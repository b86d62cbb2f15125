/*
 * What dlsym hands out for JNI's names and for the dl* functions. Each look-up leaves errno and
 * dlerror as the real one would.
 */
#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/hooks/entry.h"
#include "shim/hooks/thunks.h"
#include "shim/linker/linker.h"
#include "shim/linker/redirect.h"
#include "shim/load/late.h"
#include "shim/load/onload.h"
#include "shim/process/thread.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/other/unknown_vm.h"
#include "shim/vm/vm.h"

/* A VM that we know calls the function at once and on this thread, so one wrapper serves all. */
static jint run_for_request(JavaVM *vm, void *reserved)
{
    const struct request *request = thread_self()->request;
    return onload_run(request->handle_info, request->onload, vm, reserved);
}

static jint refuse_onload(UNUSED JavaVM *vm, UNUSED void *reserved)
{
    return JNI_ERR;
}

static void *look_up_onload(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnLoad");
    struct host_state host = thread_enter();
    struct request *request = request_for_handle(handle);
    struct handle_info *handle_info =
        request ? handle_info_hold(request->handle_info) : handle_info_of(handle);
    bool by_adapter = request && request->jni && request->host != REQUEST_OTHER_HOST;
    bool ours = handle_info && (by_adapter || vm_is_other_host(handle_info, request));
    if (ours && !by_adapter && unknown_vm_must_refuse(handle_info)) {
        function = refuse_onload;
    } else if (ours && !function) {
        onload_record_absence(handle_info);
    } else if (ours && by_adapter) {
        request->onload = function;
        function = run_for_request;
    } else if (ours) {
        function = thunks_wrap(handle_info, function);
    }
    handle_info_drop(handle_info);
    thread_leave(host);
    return function;
}

static void *look_up_method(void *handle, const char *name)
{
    void *function = hotspot_look_up(handle, name);
    if (function)
        signals_look_again();
    return function;
}

static void skip_onunload(UNUSED JavaVM *vm, UNUSED void *reserved)
{
}

static void *look_up_onunload(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnUnload");
    struct host_state host = thread_enter();
    bool owed = registry_announce_close(handle);
    struct handle_info *handle_info = handle_info_of(handle);
    if (function && handle_info && handle_info->enforcing && !owed)
        function = skip_onunload;
    handle_info_drop(handle_info);
    thread_leave(host);
    return function;
}

struct caller_search {
    uintptr_t address;
    const char *name;
    bool past_shim;
    bool precedes_shim, wraps_behind_shim;
};

/* Code lies between an object's base and its dynamic section. */
static void place_caller(void *context, const struct image *image)
{
    struct caller_search *search = context;
    search->past_shim |= image->dynamic == image_own().dynamic;
    if (search->address < image->base || search->address >= (uintptr_t)image->dynamic)
        return;
    search->precedes_shim = !search->past_shim;
    search->wraps_behind_shim = search->past_shim && image_function(image, search->name);
}

bool hook_look_up_dl_function(struct hook_call *call, const char *version)
{
    void *handle = call->argument[0];
    struct caller_search caller = {(uintptr_t)call->caller, call->argument[1]};
    size_t which = 0;
    while (redirect_names[which][0] && !image_names_equal(caller.name, redirect_names[which]))
        which++;
    if (!redirect_names[which][0])
        return false;
    linker_each_first_object(place_caller, &caller);
    /* The first gets only calls that the shim has seen, and the second finds the shim by itself. */
    if (caller.wraps_behind_shim ||
        (caller.precedes_shim && caller.past_shim && handle == RTLD_NEXT && !version))
        return false;
    /* RTLD_NEXT cannot be asked for another caller. From here on it leads to the C library. */
    void *scope = handle == RTLD_NEXT ? RTLD_DEFAULT : handle;
    call->result =
        version
            ? atomic_load(&linker_functions()->next.versioned_symbol)(scope, caller.name, version)
            : linker_symbol(scope, caller.name);
    void *original = linker_libc_function(caller.name);
    if (call->result && original && (handle == RTLD_NEXT || call->result == original))
        call->result = redirect_replacement(caller.name);
    return true;
}

void *hook_dlsym(struct hook_call *call)
{
    void *handle = call->argument[0];
    const char *name = call->argument[1];
    thread_finish_deferred(NULL);
    late_check_namespaces();
    if (name && name[0] == 'd' && hook_look_up_dl_function(call, NULL))
        return NULL;
    /* A look-up through a real handle gives the same answer whoever makes it. */
    if (!name || name[0] != 'J' || handle == RTLD_DEFAULT || handle == RTLD_NEXT)
        return linker_symbol_target();
    if (strcmp(name, "JNI_OnLoad") == 0)
        call->result = look_up_onload(handle);
    else if (strcmp(name, "JNI_OnUnload") == 0)
        call->result = look_up_onunload(handle);
    else if (starts_with(name, "Java_"))
        call->result = look_up_method(handle, name);
    else
        return linker_symbol_target();
    return NULL;
}
