#include "shim/load/onload.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/registry/recent_failures.h"
#include "shim/vm/art/search.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/watch.h"
#include "shim/vm/vm.h"

typedef jint onload_function(JavaVM *, void *);

/* The file that defines `function`, if that is not the library itself. The caller frees it. */
static char *other_provider(const struct handle_info *handle_info, const void *function)
{
    /* Code lies between an object's base and its dynamic section; this spares a search. */
    uintptr_t address = (uintptr_t)function;
    if (handle_info->base && address >= handle_info->base &&
        address < (uintptr_t)handle_info->dynamic)
        return NULL;
    const void *dynamic = image_dynamic_at(function);
    return handle_info->dynamic && dynamic != handle_info->dynamic ? mapped_real_path(dynamic)
                                                                   : NULL;
}

/* A cause that the trace has no result for is a failure like JNI_ERR. */
static enum onload_result result_of(const char *cause)
{
    for (enum onload_result result = ONLOAD_OK; cause && result <= ONLOAD_EXCEPTION; result++)
        if (equals(cause, registry_onload_name(result)))
            return result;
    return cause ? ONLOAD_JNI_ERR : ONLOAD_OK;
}

struct onload_call {
    const struct handle_info *handle_info;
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
        vm_versions(host, record->exception ? NULL : env), cause.data,
        active_load ? active_load->evidence : (struct onload_evidence){0}});
    record->returned = call->returned;
    record->result = result_of(found.cause);
    record->message = found.message.data;
    trace_onload(record);
    if (record->result != ONLOAD_OK && request)
        recent_failures_add(request->loader, NULL, record->path);
}

/* As little as possible lies between the last look at the pinned files and the call. */
static bool call_if_sealed(void *context)
{
    struct onload_call *call = context;
    const char *written = handle_info_find_rewritten(call->handle_info);
    call->ran = !written || !call->handle_info->enforcing;
    thread_leave(call->host);
    call->returned = call->ran ? call->function(call->vm, call->reserved) : JNI_ERR;
    call->host = thread_enter();
    if (!written)
        written = handle_info_find_rewritten(call->handle_info);
    if (written)
        trace_warning(call->handle_info->load_id, diagnose_rewritten(written, call->ran));
    return call->returned > 0;
}

jint onload_run(struct handle_info *handle_info, void *function, JavaVM *vm, void *reserved)
{
    if (handle_info->forbidden)
        return JNI_ERR;
    struct host_state host = thread_enter();
    struct trace_onload record = {handle_info->load_id, handle_info->path,
                                  .quiet = handle_info->quiet};
    if (handle_info->entry &&
        !registry_onload_begin(handle_info->entry, handle_info->enforcing, &record.returned)) {
        thread_leave(host);
        return record.returned;
    }
    struct request *request = request_for_handle(handle_info->handle);
    record.pending_text = request ? &request->pending_text : NULL;
    record.library = handle_info->entry ? &handle_info->entry->facts : NULL;
    char *provider = other_provider(handle_info, function);
    record.provider = provider ? provider : handle_info->path;
    /* The JDK links its own libraries this way, and the user can do nothing about it. */
    if (provider && handle_info->path && !handle_info->quiet)
        trace_warning(record.id, diagnose_borrowed_onload(handle_info->path, provider, false));
    trace_onload_begin(&record);

    struct onload_call call = {handle_info, function, vm, reserved, host};
    struct active_load *active_load =
        trace_is_on() && !handle_info->quiet
            ? active_load_begin(record.id, handle_info->path, true, true)
            : NULL;
    JNIEnv *watched = art_search_watch(handle_info, vm);
    uint64_t started = clock_elapsed();
    watch_onload(request, active_load, call_if_sealed, &call);
    record.duration_ns = clock_elapsed() - started;
    art_search_end_watch(watched);
    thread_finish_deferred(NULL);

    record_outcome(&record, &call, request, active_load);
    active_load_end(active_load);
    signals_check(record.id, handle_info->path, false);
    if (handle_info->entry)
        registry_onload_end(handle_info->entry, record.result, record.returned);
    free(provider);
    thread_leave(call.host);
    return record.returned;
}

void onload_record_absence(const struct handle_info *handle_info)
{
    int32_t unused;
    if (handle_info->entry &&
        !registry_onload_begin(handle_info->entry, handle_info->enforcing, &unused))
        return;
    struct request *request = request_for_handle(handle_info->handle);
    trace_onload(&(struct trace_onload){handle_info->load_id, handle_info->path,
                                        .result = ONLOAD_ABSENT, .quiet = handle_info->quiet,
                                        request ? &request->pending_text : NULL});
    if (handle_info->entry)
        registry_onload_end(handle_info->entry, ONLOAD_ABSENT, 0);
}
