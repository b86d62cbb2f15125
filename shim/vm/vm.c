#include "shim/vm/vm.h"

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/linker/wrappers.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/trace/sink.h"
#include "shim/vm/art/art.h"
#include "shim/vm/common/unbound_methods.h"
#include "shim/vm/hotspot/foreign_loads.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/signal_handlers.h"
#include "shim/vm/hotspot/vm_directory.h"

static const char vm_names[][12] = {"libjvm.so", "libart.so", "libartd.so", "libdvm.so"};

bool vm_is_main_library(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(vm_names); i++)
        if (equals(path_name(path), vm_names[i]))
            return true;
    return false;
}

static bool vm_is_mapped(const void *caller)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    for (size_t i = 0; i < COUNT_OF(vm_names); i++)
        if (mapped_by_name(vm_names[i]))
            return true;
    return object && vm_is_main_library(object->name);
}

struct judge_query vm_describe_process(const void *caller)
{
    if (!rules_vm_since() && vm_is_mapped(caller))
        rules_note_vm(mapped_newest());
    else if (thread_self()->lost_requests > 0 || request_has_begun())
        rules_note_vm(1);
    struct judge_query query = {.android = linker_is_android,
                                .vm_directory = vm_directory_find(caller),
                                .vm_since = rules_vm_since()};
    if (query.vm_since || query.vm_directory)
        sink_note_vm();
    return query;
}

/* Notes whether the caller of dlopen belongs to the VM or, on Android, to the platform. */
static void classify_caller(struct judge_query *query, const void *caller)
{
    char *path = query->android || query->vm_directory ? mapped_real_path(caller) : NULL;
    query->caller_path = path;
    if (path && query->android) {
        query->by_art = android_is_runtime(path);
        query->by_vm = !query->by_art && android_is_platform_path(path);
    } else if (path && (query->by_vm = path_is_under(path, query->vm_directory))) {
        HOLD_LOCK;
        const struct mapped_object *object = mapped_by_dynamic(caller);
        const char *list = !object ? NULL : object->runpath ? object->runpath : object->rpath;
        query->caller_run_path = list ? strdup(list) : NULL;
    }
}

struct requester vm_identify_requester(const char *name, const void *caller, const void *address)
{
    caller = wrappers_find_caller(caller, &address);
    struct requester requester = {.boot_request = art_begin_boot_load(name, caller)};
    struct judge_query *query = &requester.query;
    *query = vm_describe_process(caller);
    classify_caller(query, caller);
    /* If jniguard_begin_load ran out of memory, this is a JNI load from an unknown requester. */
    bool lost = thread_self()->lost_requests > 0;
    struct request *request = lost ? NULL : request_take(name, query->by_vm);
    query->jni = lost || (request && request->jni);
    query->api = request ? request->api : foreign_api_of_caller(caller, address);
    if (query->api && !request)
        request = requester.foreign_request = foreign_request_new(query->api);
    requester.request = request;
    bool is_from_java = query->jni || query->api;
    query->loader_unreadable = is_from_java && (!request || !request->loader);
    query->class_unreadable = is_from_java && (request ? request->class_unreadable : !lost);
    if (!request)
        return requester;
    query->by_vm = !query->api && request->host != REQUEST_OTHER_HOST &&
                   request->loader == loader_boot() && !request->is_reflective;
    query->alias = request->alias;
    query->class_name = request->class_name;
    query->loader_name = request->loader ? request->loader->name : NULL;
    query->loader_class = request->loader ? request->loader->class_name : NULL;
    query->requester = loader_describe_requester(request->class_name, request->loader);
    return requester;
}

void vm_free_requester(struct requester *requester)
{
    if (requester->boot_request)
        request_end(requester->boot_request);
    free(requester->boot_request);
    if (requester->foreign_request)
        request_free(requester->foreign_request);
    free(requester->foreign_request);
    free((void *)requester->query.requester);
    free((void *)requester->query.caller_path);
    free((void *)requester->query.caller_run_path);
}

void *vm_lookup_method(void *handle, const char *name)
{
    void *function = linker_symbol(handle, name);
    unbound_methods_note_lookup(name, function != NULL);
    if (!function)
        return NULL;
    signal_handlers_recheck();
    return hotspot_wrap(name, function);
}

void vm_before_library_runs(void)
{
    if (hotspot_is_running())
        signal_handlers_save();
}

bool vm_is_other_host(const struct handle_info *handle_info, const struct request *request)
{
    if (art_is_running())
        return request && request->jni;
    return !hotspot_is_running() ||
           (handle_info->entry && !handle_info->entry->facts.looks_up_onunload);
}

static struct judge_verdict judge_mapped(const struct judge_query *query,
                                         const struct handle_info *handle_info,
                                         struct finding *denial)
{
    /* The open handle keeps the object mapped, so `seen` stays valid without the lock. */
    lock_take();
    const struct mapped_object *object = mapped_by_dynamic(handle_info->dynamic);
    struct object_info seen = object ? mapped_object_info(object)
                                     : (struct object_info){.image.dynamic = handle_info->dynamic};
    lock_release();
    struct closure_file file = {.state = CLOSURE_MAPPED,
                                .parent = -1,
                                .path = (char *)handle_info->path,
                                .id = seen.id,
                                .stamp = seen.stamp,
                                .refused = seen.refused};
    struct judge_verdict verdict = judge_file(query, &(struct closure){.files = &file, .count = 1},
                                              0, DENIED_AT_ONLOAD, denial);
    if (!verdict.denied && file.pin && !backing_file_matches(&seen, &file)) {
        *denial = diagnose_swap(file.path, NULL);
        verdict = (struct judge_verdict){.denied = true};
    }
    file.path = NULL;
    closure_file_free(&file);
    return verdict;
}

bool vm_refuses_at_onload(const struct handle_info *handle_info)
{
    struct rules rules = rules_get(NULL);
    if (handle_info->entry || !handle_info->path || !rules.policy ||
        !policy_settings(rules.policy)->jni_only)
        return false;

    struct judge_query query = {
        .policy = rules.policy,
        .policy_path = rules.path,
        .jni = true,
        .android = linker_is_android,
        .vm_directory = vm_directory_find(NULL),
    };
    struct finding denial = {0};
    struct judge_verdict verdict = judge_mapped(&query, handle_info, &denial);
    if (!verdict.denied)
        return false;
    struct trace_load load = {.requested = handle_info->path,
                              .path = handle_info->path,
                              .result = "already_loaded",
                              .rule = verdict.rule};
    trace_load_add_finding(&load, denial, !rules.audit);
    request_record(&load, NO_FINDING, 0);
    return !rules.audit;
}

struct jni_versions vm_accepted_jni_versions(enum request_host host, JNIEnv *env)
{
    if (host == REQUEST_ART)
        return (struct jni_versions){JNI_VERSION_1_2, JNI_VERSION_1_6};
    /* A VM accepts every version up to its own. If it cannot be asked, assume the newest. */
    bool can_ask = env && *env && (*env)->GetVersion;
    return (struct jni_versions){JNI_VERSION_1_1,
                                 can_ask ? (*env)->GetVersion(env) : JNI_NEWEST_KNOWN};
}
