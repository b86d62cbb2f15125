#include "shim/load/onload.h"

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/clock.h"
#include "shim/process/thread.h"
#include "shim/vm/art/search.h"
#include "shim/vm/common/java.h"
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

static void record_outcome(struct trace_onload *record, bool ran, const struct request *request,
                           JavaVM *vm)
{
    enum request_host host = request ? request->host : REQUEST_OTHER_HOST;
    JNIEnv *env = !ran ? NULL : request && request->env ? request->env : java_env_of(vm);
    AUTO_TEXT struct text exception = {0};
    if (env && java_describe_pending(env, &exception))
        record->exception = text_string(&exception);
    AUTO_FINDING struct finding found = diagnose_onload(&(struct onload_outcome){
        record->path, ran, record->returned, record->exception, host == REQUEST_ART,
        vm_versions(host, record->exception ? NULL : env)});
    record->result = result_of(found.cause);
    record->message = found.message.data;
    trace_onload(record);
}

/* As little as possible lies between the last look at the pinned files and the call. */
static bool call_if_sealed(const struct opening *opening, void *function, JavaVM *vm,
                           void *reserved, struct host_state *host, int32_t *returned)
{
    const char *written = opening_find_rewritten(opening);
    bool runs = !written || !opening->enforcing;
    thread_leave(*host);
    *returned = runs ? ((onload_function *)function)(vm, reserved) : JNI_ERR;
    *host = thread_enter();
    if (!written)
        written = opening_find_rewritten(opening);
    if (written)
        trace_warning(opening->load_id, diagnose_rewritten(written, runs));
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
        trace_warning(record.id, diagnose_borrowed_onload(opening->path, provider, false));
    trace_onload_begin(&record);

    JNIEnv *watched = art_search_watch(opening, vm);
    uint64_t started = clock_elapsed();
    bool ran = call_if_sealed(opening, function, vm, reserved, &host, &record.returned);
    record.duration_ns = clock_elapsed() - started;
    art_search_end_watch(watched);
    thread_settle(NULL);

    record_outcome(&record, ran, request, vm);
    if (opening->entry)
        registry_onload_end(opening->entry, record.result, record.returned);
    free(provider);
    thread_leave(host);
    return record.returned;
}

void onload_record_absence(const struct opening *opening)
{
    int32_t unused;
    if (opening->entry && !registry_onload_begin(opening->entry, opening->enforcing, &unused))
        return;
    trace_onload(&(struct trace_onload){opening->load_id, opening->path, .result = ONLOAD_ABSENT,
                                        .quiet = opening->quiet});
    if (opening->entry)
        registry_onload_end(opening->entry, ONLOAD_ABSENT, 0);
}
