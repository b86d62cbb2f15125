#include "shim/load/onload.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/registry/recent_failures.h"
#include "shim/vm/art/art.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/onload_monitor.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/vm.h"

typedef jint onload_function(JavaVM *, void *);

/* Returns the path of the dependency that defines `function`, for the caller to free, or NULL. */
static char *other_provider(const struct handle_info *info, const void *function)
{
    struct image library = {"", info->base, info->dynamic};
    if (info->base && image_has_code_at(&library, (uintptr_t)function))
        return NULL;
    const void *dynamic = image_dynamic_at(function);
    return info->dynamic && dynamic != info->dynamic ? mapped_real_path(dynamic) : NULL;
}

/* Converts the cause of a finding to a result. An unknown cause counts as JNI_ERR. */
static enum onload_result result_of(const char *cause)
{
    for (enum onload_result result = ONLOAD_OK; cause && result <= ONLOAD_EXCEPTION; result++)
        if (equals(cause, registry_onload_name(result)))
            return result;
    return cause ? ONLOAD_JNI_ERR : ONLOAD_OK;
}

struct onload_call {
    const struct handle_info *info;
    onload_function *function;
    JavaVM *vm;
    void *reserved;
    struct host_state host;
    bool ran;
    int32_t returned;
};

static void record_outcome(struct trace_onload *record, const struct onload_call *call,
                           const struct request *request, const struct active_load *active_load)
{
    enum request_host host = request ? request->host : REQUEST_OTHER_HOST;
    JNIEnv *env = !call->ran                ? NULL
                  : request && request->env ? request->env
                                            : java_env_of(call->vm);
    AUTO_TEXT struct text exception = {0}, cause = {0};
    if (env && java_describe_pending(env, &exception, &cause))
        record->exception = text_string(&exception);
    AUTO_FINDING struct finding found = diagnose_onload(&(struct onload_outcome){
        record->path, call->ran, call->returned, record->exception, host == REQUEST_ART,
        vm_accepted_jni_versions(host, record->exception ? NULL : env), cause.data,
        active_load ? active_load->evidence : (struct onload_evidence){0}});
    record->returned = call->returned;
    record->result = result_of(found.cause);
    record->message = found.message.data;
    trace_onload(record);
    if (record->result != ONLOAD_OK && request)
        recent_failures_add_load(request->loader, request->class_name, record->path);
}

/*
 * Calls JNI_OnLoad, checking pinned files immediately before and after. A write to a mapped file
 * changes the code that runs, so the window must be short. Returns whether a version came back.
 */
static bool call_unless_rewritten(void *context)
{
    struct onload_call *call = context;
    const char *rewritten = handle_info_find_rewritten(call->info);
    call->ran = !rewritten || !call->info->enforcing;
    thread_leave(call->host);
    call->returned = call->ran ? call->function(call->vm, call->reserved) : JNI_ERR;
    call->host = thread_enter();
    if (!rewritten)
        rewritten = handle_info_find_rewritten(call->info);
    if (rewritten)
        trace_warning(call->info->load_id, diagnose_rewritten(rewritten, call->ran));
    return call->returned > 0;
}

jint onload_run(struct handle_info *info, void *function, JavaVM *vm, void *reserved)
{
    if (info->forbidden)
        return JNI_ERR;
    struct host_state host = thread_enter();
    struct trace_onload record = {info->load_id, info->path,
                                  .is_vm_or_system = info->is_vm_or_system};
    if (info->entry && !registry_onload_begin(info->entry, info->enforcing, &record.returned)) {
        thread_leave(host);
        return record.returned;
    }
    struct request *request = request_for_handle(info->handle);
    record.pending_text = request ? &request->pending_text : NULL;
    record.library = info->entry ? &info->entry->facts : NULL;
    char *provider = other_provider(info, function);
    record.provider = provider ? provider : info->path;
    /* Do not warn about the JDK's own libraries: libzip, for one, inherits libjava's JNI_OnLoad. */
    if (provider && info->path && !info->is_vm_or_system)
        trace_warning(record.id, diagnose_dependency_onload(info->path, provider, false));
    trace_onload_begin(&record);

    struct onload_call call = {info, function, vm, reserved, host};
    struct active_load *active_load = trace_is_on() && !info->is_vm_or_system
                                          ? active_load_begin(record.id, info->path, true, true)
                                          : NULL;
    JNIEnv *watched = art_before_onload(info, vm);
    uint64_t started = clock_monotonic_ns();
    onload_monitor_run(request, active_load, call_unless_rewritten, &call);
    record.duration_ns = clock_monotonic_ns() - started;
    art_after_onload(watched);
    thread_finish_deferred(NULL); /* JNI_OnLoad may have made a forwarded load. */

    record_outcome(&record, &call, request, active_load);
    active_load_end(active_load);
    signal_handlers_check(record.id, info->path, false);
    if (info->entry)
        registry_onload_end(info->entry, record.result, record.returned);
    free(provider);
    thread_leave(call.host);
    return record.returned;
}

void onload_record_absence(const struct handle_info *info)
{
    int32_t unused;
    if (info->entry && !registry_onload_begin(info->entry, info->enforcing, &unused))
        return;
    struct request *request = request_for_handle(info->handle);
    trace_onload(&(struct trace_onload){info->load_id, info->path, .result = ONLOAD_ABSENT,
                                        .is_vm_or_system = info->is_vm_or_system,
                                        request ? &request->pending_text : NULL});
    if (info->entry)
        registry_onload_end(info->entry, ONLOAD_ABSENT, 0);
}
