#include "shim/vm/common/unbound_methods.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/string_util.h"
#include "lib/base/struct_copy.h"
#include "lib/formats/jni_names.h"
#include "shim/linker/mapped.h"
#include "shim/linker/scope.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/registry/recent_failures.h"
#include "shim/vm/common/process_snapshot.h"

enum {
    DIAGNOSIS_LIFETIME_NS = 1000000000
};

/*
 * `pending` holds the most recent unbound methods, under the lock. Each keeps its diagnosis, which
 * reads every loaded symbol and so is too slow to repeat when a program calls the method in a loop.
 */
static struct pending_method {
    uint64_t loader_id;
    const char *class_name;
    const char *name;
    const char *symbol;
    uint64_t registered_by; /* the id of the load whose JNI_OnLoad registered the method, or 0 */

    const char *message, *sought, *source;
    const char *exporter; /* the path of another loader's library that has the method, or NULL */
    uint64_t diagnosed_at;
    uint64_t last_load_id; /* any later load makes the diagnosis stale */
} * pending[32];

static atomic_uint added_count;

/* Hashes a "Java_" symbol without the argument types that follow an overloaded method's name. */
static uint64_t hash_symbol(const char *symbol)
{
    return table_hash_bytes(symbol, jni_short_length(symbol));
}

void unbound_methods_note_lookup(const char *symbol, bool found)
{
    /* Constructing the error can bind methods of the JDK, whose lookups must not hide the miss. */
    if (!starts_with(symbol, "Java_java_") && !starts_with(symbol, "Java_jdk_"))
        thread_self()->missed_symbol = found ? 0 : hash_symbol(symbol);
}

/* Returns the slot of `pending` that holds a method, or NULL. Call with the lock held. */
static struct pending_method **find_pending(const struct trace_method *method)
{
    for (size_t i = 0; i < COUNT_OF(pending); i++)
        if (pending[i] && pending[i]->loader_id == method->loader->id &&
            equals(pending[i]->name, method->name) &&
            equals(pending[i]->class_name, method->class_name))
            return &pending[i];
    return NULL;
}

static struct pending_method *copy_pending(struct pending_method model)
{
    return STRUCT_COPY(model, &model.class_name, &model.name, &model.symbol, &model.message,
                       &model.sought, &model.source, &model.exporter);
}

/* Returns a copy of the method's entry if its diagnosis is still fresh, or else NULL. */
static struct pending_method *copy_if_fresh(const struct trace_method *method)
{
    uint64_t last_load_id = trace_last_load_id();
    HOLD_LOCK;
    struct pending_method **slot = find_pending(method);
    bool is_fresh = slot && (*slot)->last_load_id == last_load_id &&
                    clock_monotonic_ns() - (*slot)->diagnosed_at < DIAGNOSIS_LIFETIME_NS;
    return slot && is_fresh ? copy_pending(**slot) : NULL;
}

/* Diagnoses a method and stores it in `pending`. Returns a copy of the entry, or NULL. */
static struct pending_method *diagnose(JNIEnv *env, const struct failed_call *call,
                                       const struct trace_method *method, const char *symbol)
{
    uint64_t last_load_id = trace_last_load_id();
    AUTO_FREE char *source = java_class_source(env, call->type);
    AUTO_FREE char *unregistered = recent_failures_find(method->loader, method->class_name);
    AUTO_FREE char *failed_loads = recent_failures_find(method->loader, NULL);
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    process_snapshot_read_properties(env);
    mapped_refresh();
    process_snapshot_take(&snapshot, call->vm_directory);
    if (call->app_directories)
        snapshot.process_info.java_library_path = call->app_directories;
    AUTO_FINDING struct finding found = diagnose_unbound(
        &(struct unbound_method){method->class_name, method->name, method->loader->label, source,
                                 unregistered, failed_loads, call->on_android, call->is_minified},
        &snapshot.process_info);
    HOLD_LOCK;
    struct pending_method **slot = find_pending(method);
    struct pending_method entry = {method->loader->id,
                                   method->class_name,
                                   method->name,
                                   symbol,
                                   slot ? (*slot)->registered_by : 0,
                                   text_string(&found.message),
                                   text_string(&found.sought),
                                   source,
                                   found.path,
                                   clock_monotonic_ns(),
                                   last_load_id};
    if (!slot)
        slot = &pending[added_count++ % COUNT_OF(pending)];
    free(*slot);
    *slot = copy_pending(entry);
    return copy_pending(entry);
}

struct registry_query {
    const struct loader *loader;
    bool loader_owns_libraries;
    const char *path;
    struct registry_entry *entry; /* the entry for `path`, which must be released */
};

static void query_entry(void *context, const struct registry_entry *entry)
{
    struct registry_query *query = context;
    if (entry->facts.owner == query->loader && entry->onload != ONLOAD_RUNNING)
        query->loader_owns_libraries = true;
    if (!query->entry && equals(entry->facts.path, query->path))
        query->entry = registry_retain((struct registry_entry *)entry);
}

static void warn_if_unbound(JNIEnv *env, const struct failed_call *call,
                            struct trace_method *method)
{
    AUTO_FREE char *symbol = jni_symbol(method->class_name, method->name);
    struct registry_query query = {method->loader};
    registry_each(query_entry, &query);
    /* The VM searches each of the loader's libraries just before it gives up on a method. If no
     * such lookup failed, the method is bound and threw the error itself. */
    if (!symbol ||
        (query.loader_owns_libraries && thread_self()->missed_symbol != hash_symbol(symbol)))
        return;

    AUTO_FREE struct pending_method *entry = copy_if_fresh(method);
    if (!entry)
        entry = diagnose(env, call, method, symbol);
    if (!entry)
        return;
    query.path = entry->exporter;
    registry_each(query_entry, &query);
    struct finding found = warning_of(entry->exporter, "unbound_method", "%s", entry->message);
    text_add(&found.sought, entry->sought);
    method->source = entry->source;
    trace_method_warning(method, query.entry ? &query.entry->facts : NULL, found);
    registry_release(query.entry);
}

void unbound_methods_explain(JNIEnv *env, const struct failed_call *call)
{
    struct trace_method method = {call->frame->class_name, call->frame->method, call->loader};
    if (call->loader && call->loader != loader_boot())
        warn_if_unbound(env, call, &method);
    loader_release(call->loader);
    thread_self()->missed_symbol = 0;
}

void unbound_methods_note_registered(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count)
{
    JNIEnv *env = request->env;
    if (!added_count || !request->loader || (*env)->ExceptionCheck(env) || !java_frame_begin(env))
        return;
    AUTO_FREE char *class_name = java_class_name(env, type);
    java_frame_end(env);
    HOLD_LOCK;
    for (jint i = 0; i < count; i++) {
        struct pending_method **slot =
            find_pending(&(struct trace_method){class_name, methods[i].name, request->loader});
        if (slot)
            (*slot)->registered_by = request->handle_info->load_id;
    }
}

static bool supplies(const struct handle_info *handle_info, const struct pending_method *method)
{
    const char *missing = method->symbol;
    if (method->registered_by == handle_info->load_id ||
        scope_exports(handle_info->dynamic, missing))
        return true;
    image_each_export(&(struct image){"", handle_info->base, handle_info->dynamic},
                      method_match_overload, &missing);
    return !missing;
}

/* Returns a copy of pending[index] if it belongs to the loader of a successful request. A copy is
 * needed because the linker is then called without the lock. */
static struct pending_method *copy_if_same_loader(const struct request *request, size_t index)
{
    HOLD_LOCK;
    enum onload_result onload = request->entry->onload;
    if (!pending[index] || pending[index]->loader_id != request->loader->id ||
        (onload != ONLOAD_OK && onload != ONLOAD_ABSENT))
        return NULL;
    return copy_pending(*pending[index]);
}

void unbound_methods_record_bound(const struct request *request)
{
    if (!added_count || !request->handle_info || !request->entry)
        return;
    for (size_t i = 0; i < COUNT_OF(pending); i++) {
        AUTO_FREE struct pending_method *entry = copy_if_same_loader(request, i);
        if (!entry || !supplies(request->handle_info, entry))
            continue;
        struct trace_method method = {entry->class_name, entry->name, request->loader};
        trace_bound(&method, &request->entry->facts);
        HOLD_LOCK;
        struct pending_method **slot = find_pending(&method);
        if (slot) {
            free(*slot);
            *slot = NULL;
        }
    }
}
