#include "shim/load/onload.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/hooks/thunks.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/load/forward.h"
#include "shim/process/clock.h"
#include "shim/process/thread.h"
#include "shim/trace/trace.h"
#include "shim/vm/art/art.h"
#include "shim/vm/art/search.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/versions.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/other/unknown_vm.h"

typedef jint onload_function(JavaVM *, void *);

/* The file that defines `function`, if that is not the library itself. The caller frees it. */
static char *other_provider(const struct opening *opening, const void *function)
{
    /* Code lies between an object's base and its dynamic section; this spares a search. */
    uintptr_t address = (uintptr_t)function;
    if (opening->base && address >= opening->base && address < (uintptr_t)opening->dynamic)
        return NULL;
    const void *dynamic = image_dynamic_at(function);
    return opening->dynamic && dynamic != opening->dynamic ? mapped_real_path(dynamic) : NULL;
}

static enum onload_result judge_outcome(struct trace_onload *record, JNIEnv *env,
                                        enum request_host host, struct text *exception,
                                        struct text *message)
{
    const char *path = record->path ? record->path : "a library";
    if (env && java_describe_pending(env, exception)) {
        record->exception = text_string(exception);
        bool counts = host == REQUEST_ART && versions_accepts(host, env, record->returned);
        text_addf(message,
                  "JNI_OnLoad of %s left an exception, which %s: %s; mend its cause, or clear it "
                  "before returning",
                  path,
                  counts ? "the caller gets, though Android counts the library as loaded"
                         : "fails the load",
                  record->exception);
        return counts ? ONLOAD_OK : ONLOAD_EXCEPTION;
    }
    if (record->returned == JNI_ERR) {
        text_addf(message,
                  "JNI_OnLoad of %s returned JNI_ERR (-1): the library gave up, often for "
                  "a class or method that it could not find; on success it must return ",
                  path);
        versions_add_accepted(message, host, env);
        return ONLOAD_JNI_ERR;
    }
    if (versions_accepts(host, env, record->returned))
        return ONLOAD_OK;
    text_addf(message, "JNI_OnLoad of %s returned ", path);
    versions_add_value(message, record->returned);
    text_addf(message, ", which %s does not accept; return ",
              host == REQUEST_ART ? "Android" : "this VM");
    versions_add_accepted(message, host, env);
    return ONLOAD_BAD_VERSION;
}

/* As little as possible lies between the last look at the pinned files and the call. */
static bool call_if_sealed(const struct opening *opening, void *function, JavaVM *vm,
                           void *reserved, struct host_state *host, int32_t *returned)
{
    const char *written = seal_find_broken(opening->seal);
    bool runs = !written || !opening->enforcing;
    thread_leave(*host);
    *returned = runs ? ((onload_function *)function)(vm, reserved) : JNI_ERR;
    *host = thread_enter();
    if (!written)
        written = seal_find_broken(opening->seal);
    if (written)
        trace_warning(opening->load_id, written, "unchecked_file",
                      "%s was rewritten in place after it was loaded, so what is mapped is not the "
                      "file that was checked%s",
                      written, runs ? ", and JNI_OnLoad may have run the new code; restart" : "");
    return runs;
}

jint onload_run(struct opening *opening, void *function, JavaVM *vm, void *reserved)
{
    if (opening->forbidden)
        return JNI_ERR;
    struct host_state host = thread_enter();
    struct trace_onload record = {opening->load_id, opening->path, .quiet = opening->quiet};
    if (opening->entry &&
        !registry_onload_begin(opening->entry, opening->enforcing, &record.returned)) {
        thread_leave(host);
        return record.returned;
    }
    const struct request *request = request_for_handle(opening->handle);
    char *provider = other_provider(opening, function);
    record.provider = provider ? provider : opening->path;
    /* The JDK links its own libraries this way, and the user can do nothing about it. */
    if (provider && opening->path && !opening->quiet)
        trace_warning(record.id, opening->path, "onload_from_dependency",
                      "%s has no JNI_OnLoad, so the VM runs the one in its dependency %s, once for "
                      "each library like this; define JNI_OnLoad in the library itself",
                      opening->path, provider);
    trace_onload_begin(&record);

    JNIEnv *watched = art_search_watch(opening, vm);
    uint64_t started = clock_elapsed();
    bool ran = call_if_sealed(opening, function, vm, reserved, &host, &record.returned);
    record.duration_ns = clock_elapsed() - started;
    art_search_end_watch(watched);
    forward_settle(NULL);

    struct text exception = {0};
    struct text message = {0};
    record.result = ONLOAD_JNI_ERR;
    if (ran)
        record.result =
            judge_outcome(&record, request && request->env ? request->env : java_env_of(vm),
                          request ? request->host : REQUEST_OTHER_HOST, &exception, &message);
    else
        text_addf(&message,
                  "JNI_OnLoad of %s was not run, because a pinned file was written to; "
                  "find what rewrites it, and have that rename a new file into place",
                  opening->path);
    record.message = message.data;
    trace_onload(&record);
    if (opening->entry)
        registry_onload_end(opening->entry, record.result, record.returned);
    text_free(&exception);
    text_free(&message);
    free(provider);
    thread_leave(host);
    return record.returned;
}

static void record_absence(const struct opening *opening)
{
    int32_t unused;
    if (opening->entry && !registry_onload_begin(opening->entry, opening->enforcing, &unused))
        return;
    trace_onload(&(struct trace_onload){opening->load_id, opening->path, .result = ONLOAD_ABSENT,
                                        .quiet = opening->quiet});
    if (opening->entry)
        registry_onload_end(opening->entry, ONLOAD_ABSENT, 0);
}

/* A VM that we know calls the function at once and on this thread, so one wrapper serves all. */
static jint run_for_request(JavaVM *vm, void *reserved)
{
    const struct request *request = thread_self()->request;
    return onload_run(request->opening, request->onload, vm, reserved);
}

/* Beside a VM that we know, a look-up is a library's own business, unless jniguard.h was used. */
static bool is_by_other_host(const struct opening *opening, const struct request *request)
{
    if (art_is_running())
        return request && request->jni;
    return !hotspot_is_running() || (opening->entry && !opening->entry->facts.closes_are_announced);
}

static jint refuse_onload(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
    return JNI_ERR;
}

void *onload_look_up(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnLoad");
    struct host_state host = thread_enter();
    struct request *request = request_for_handle(handle);
    struct opening *opening = request ? opening_hold(request->opening) : opening_of(handle);
    bool by_adapter = request && request->jni && request->host != REQUEST_OTHER_HOST;
    bool ours = opening && (by_adapter || is_by_other_host(opening, request));
    if (ours && !by_adapter && unknown_vm_must_refuse(opening)) {
        function = refuse_onload;
    } else if (ours && !function) {
        record_absence(opening);
    } else if (ours && by_adapter) {
        request->onload = function;
        function = run_for_request;
    } else if (ours) {
        function = onload_slots_wrap(opening, function);
    }
    opening_drop(opening);
    thread_leave(host);
    return function;
}

static void skip_onunload(JavaVM *vm, void *reserved)
{
    (void)vm;
    (void)reserved;
}

void *onload_look_up_unload(void *handle)
{
    void *function = linker_symbol(handle, "JNI_OnUnload");
    struct host_state host = thread_enter();
    bool owed = registry_announce_close(handle);
    struct opening *opening = opening_of(handle);
    if (function && opening && opening->enforcing && !owed)
        function = skip_onunload;
    opening_drop(opening);
    thread_leave(host);
    return function;
}

void onload_explain_failed_before(struct text *message, const char *path)
{
    text_addf(message,
              "JNI_OnLoad of %s failed earlier in this process, and the VM keeps that result; mend "
              "the first failure and restart",
              path);
}
