#include "shim/load/onload.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/thread.h"
#include "shim/registry/setbacks.h"
#include "shim/vm/art/search.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/watch.h"
#include "shim/vm/vm.h"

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

/* A cause that the trace has no result for is a failure like JNI_ERR. */
static enum onload_result result_of(const char *cause)
{
    for (enum onload_result result = ONLOAD_OK; cause && result <= ONLOAD_EXCEPTION; result++)
        if (equals(cause, registry_onload_name(result)))
            return result;
    return cause ? ONLOAD_JNI_ERR : ONLOAD_OK;
}

struct onload_call {
    const struct opening *opening;
    onload_function *function;
    JavaVM *vm;
    void *reserved;
    struct host_state host;
    bool ran;
    int32_t returned;
};

static void record_outcome(struct trace_onload *record, const struct onload_call *call,
                           const struct request *request, const struct underway *underway)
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
        underway ? underway->evidence : (struct onload_evidence){0}});
    record->returned = call->returned;
    record->result = result_of(found.cause);
    record->message = found.message.data;
    trace_onload(record);
    if (record->result != ONLOAD_OK && request)
        setbacks_note(request->loader, NULL, record->path);
}

/* As little as possible lies between the last look at the pinned files and the call. */
static bool call_if_sealed(void *context)
{
    struct onload_call *call = context;
    const char *written = opening_find_rewritten(call->opening);
    call->ran = !written || !call->opening->enforcing;
    thread_leave(call->host);
    call->returned = call->ran ? call->function(call->vm, call->reserved) : JNI_ERR;
    call->host = thread_enter();
    if (!written)
        written = opening_find_rewritten(call->opening);
    if (written)
        trace_warning(call->opening->load_id, diagnose_rewritten(written, call->ran));
    return call->returned > 0;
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
    struct request *request = request_for_handle(opening->handle);
    record.unsaid = request ? &request->unsaid : NULL;
    record.library = opening->entry ? &opening->entry->facts : NULL;
    char *provider = other_provider(opening, function);
    record.provider = provider ? provider : opening->path;
    /* The JDK links its own libraries this way, and the user can do nothing about it. */
    if (provider && opening->path && !opening->quiet)
        trace_warning(record.id, diagnose_borrowed_onload(opening->path, provider, false));
    trace_onload_begin(&record);

    struct onload_call call = {opening, function, vm, reserved, host};
    struct underway *underway = trace_is_on() && !opening->quiet
                                    ? underway_begin(record.id, opening->path, true, true)
                                    : NULL;
    JNIEnv *watched = art_search_watch(opening, vm);
    uint64_t started = clock_elapsed();
    watch_onload(request, underway, call_if_sealed, &call);
    record.duration_ns = clock_elapsed() - started;
    art_search_end_watch(watched);
    thread_settle(NULL);

    record_outcome(&record, &call, request, underway);
    underway_end(underway);
    signals_check(record.id, opening->path, false);
    if (opening->entry)
        registry_onload_end(opening->entry, record.result, record.returned);
    free(provider);
    thread_leave(call.host);
    return record.returned;
}

void onload_record_absence(const struct opening *opening)
{
    int32_t unused;
    if (opening->entry && !registry_onload_begin(opening->entry, opening->enforcing, &unused))
        return;
    struct request *request = request_for_handle(opening->handle);
    trace_onload(&(struct trace_onload){opening->load_id, opening->path, .result = ONLOAD_ABSENT,
                                        .quiet = opening->quiet,
                                        request ? &request->unsaid : NULL});
    if (opening->entry)
        registry_onload_end(opening->entry, ONLOAD_ABSENT, 0);
}
