/* Implements the hooks for dlsym and dlvsym. They return wrappers for JNI's entry points and for
 * the dl* functions, and leave errno and dlerror as the real lookup would. */
#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/linker/redirect.h"
#include "shim/load/late.h"
#include "shim/load/onload.h"
#include "shim/process/thread.h"
#include "shim/vm/vm.h"

/* Wraps JNI_OnLoad for HotSpot and ART. They call it at once and on this thread, so one wrapper
 * serves every library. */
static jint run_for_request(JavaVM *vm, void *reserved)
{
    const struct request *request = thread_self()->request;
    return onload_run(request->handle_info, request->onload, vm, reserved);
}

static jint refuse_onload(UNUSED JavaVM *vm, UNUSED void *reserved)
{
    return JNI_ERR;
}

static void *lookup_onload(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnLoad");
    struct host_state host = thread_enter();
    struct request *request = request_for_handle(handle);
    struct handle_info *handle_info =
        request ? handle_info_retain(request->handle_info) : handle_info_of(handle);
    bool by_adapter = request && request->jni && request->host != REQUEST_OTHER_HOST;
    bool is_load = handle_info && (by_adapter || vm_is_other_host(handle_info, request));
    if (is_load && !by_adapter && vm_refuses_at_onload(handle_info)) {
        function = refuse_onload;
    } else if (is_load && !function) {
        onload_record_absence(handle_info);
    } else if (is_load && by_adapter) {
        request->onload = function;
        function = run_for_request;
    } else if (is_load) {
        function = onload_thunks_wrap(handle_info, function);
    }
    handle_info_release(handle_info);
    thread_leave(host);
    return function;
}

static void skip_onunload(UNUSED JavaVM *vm, UNUSED void *reserved)
{
}

static void *lookup_onunload(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnUnload");
    struct host_state host = thread_enter();
    bool pairs_with_onload = registry_note_onunload_lookup(handle);
    struct handle_info *handle_info = handle_info_of(handle);
    /* JNI_OnUnload runs once for each JNI_OnLoad that ran. */
    if (function && handle_info && handle_info->enforcing && !pairs_with_onload)
        function = skip_onunload;
    handle_info_release(handle_info);
    thread_leave(host);
    return function;
}

struct caller_search {
    uintptr_t address;
    const char *name;
    bool past_shim;
    bool precedes_shim, wraps_behind_shim;
};

static void locate_caller(void *context, const struct image *image)
{
    struct caller_search *search = context;
    search->past_shim |= image->dynamic == image_of_shim().dynamic;
    if (!image_has_code_at(image, search->address))
        return;
    search->precedes_shim = !search->past_shim;
    search->wraps_behind_shim = search->past_shim && image_function(image, search->name);
}

/*
 * Answers a lookup of a hooked function, such as dlopen, with the hook, so that calls through the
 * pointer are seen too. `version` is NULL for dlsym. Returns false if the real function should
 * answer.
 */
static bool lookup_dl_function(struct hook_call *call, const char *version)
{
    void *handle = call->argument[0];
    struct caller_search caller = {(uintptr_t)call->caller, call->argument[1]};
    size_t which = 0;
    while (redirect_names[which][0] && !image_names_equal(caller.name, redirect_names[which]))
        which++;
    if (!redirect_names[which][0])
        return false;
    linker_each_through_libc(locate_caller, &caller);
    /* An interposer behind the shim gets only calls that the shim has already seen, so it needs the
     * real function. One in front of the shim finds the hook with RTLD_NEXT anyway. */
    if (caller.wraps_behind_shim ||
        (caller.precedes_shim && caller.past_shim && handle == RTLD_NEXT && !version))
        return false;
    /* The shim cannot resolve RTLD_NEXT for others. For a caller that gets here, it means libc. */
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
    if (name && name[0] == 'd' && lookup_dl_function(call, NULL))
        return NULL;
    /* RTLD_DEFAULT and RTLD_NEXT depend on the caller, so the stub must jump to the real dlsym. */
    if (!name || name[0] != 'J' || handle == RTLD_DEFAULT || handle == RTLD_NEXT)
        return linker_symbol_target();
    if (strcmp(name, "JNI_OnLoad") == 0)
        call->result = lookup_onload(handle);
    else if (strcmp(name, "JNI_OnUnload") == 0)
        call->result = lookup_onunload(handle);
    else if (starts_with(name, "Java_"))
        call->result = vm_lookup_method(handle, name);
    else
        return linker_symbol_target();
    return NULL;
}

void *hook_dlvsym(struct hook_call *call)
{
    thread_finish_deferred(NULL);
    void *real = linker_functions()->next.versioned_symbol;
    return call->argument[2] && lookup_dl_function(call, call->argument[2]) ? NULL : real;
}
