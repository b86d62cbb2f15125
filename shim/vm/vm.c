#include "shim/vm/vm.h"

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/trace/sink.h"
#include "shim/vm/art/art.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/installation.h"
#include "shim/vm/hotspot/signal_handlers.h"

static const char vm_names[][12] = {"libjvm.so", "libart.so", "libartd.so", "libdvm.so"};

bool vm_is_named(const char *path)
{
    for (size_t i = 0; i < COUNT_OF(vm_names); i++)
        if (equals(path_name(path), vm_names[i]))
            return true;
    return false;
}

static bool holds_vm(const void *caller)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    for (size_t i = 0; i < COUNT_OF(vm_names); i++)
        if (mapped_by_name(vm_names[i]))
            return true;
    return object && vm_is_named(object->name);
}

struct judge_case vm_describe_process(const void *caller)
{
    if (!rules_vm_since() && holds_vm(caller))
        rules_note_vm(mapped_newest());
    else if (thread_self()->lost_requests > 0 || request_has_begun())
        rules_note_vm(1);
    struct judge_case question = {.android = linker_is_android,
                                  .vm_directory = installation_directory(caller),
                                  .vm_since = rules_vm_since()};
    if (question.vm_since || question.vm_directory)
        sink_note_vm();
    return question;
}

/* Whether the code that calls is the VM's own, or on Android the platform's. */
static void place_caller(struct judge_case *question, const void *caller)
{
    char *path = question->android || question->vm_directory ? mapped_real_path(caller) : NULL;
    question->caller_path = path;
    if (path && question->android) {
        question->by_art = android_is_runtime(path);
        question->by_vm = !question->by_art && android_is_platform_path(path);
    } else if (path && (question->by_vm = path_is_under(path, question->vm_directory))) {
        HOLD_LOCK;
        const struct mapped_object *object = mapped_by_dynamic(caller);
        const char *list = !object ? NULL : object->runpath ? object->runpath : object->rpath;
        question->caller_run_path = list ? strdup(list) : NULL;
    }
}

struct requester vm_identify_requester(const char *name, const void *caller)
{
    struct requester requester = {.own = art_begin_own_load(name, caller)};
    struct judge_case *question = &requester.question;
    *question = vm_describe_process(caller);
    place_caller(question, caller);
    bool lost = thread_self()->lost_requests > 0;
    struct request *request = lost ? NULL : request_take(name, question->by_vm);
    requester.request = request;
    question->jni = lost || (request && request->jni);
    question->loader_unreadable = question->jni && (lost || !request->loader);
    question->class_unreadable = question->jni && !lost && request->class_unreadable;
    if (!request)
        return requester;
    question->by_vm = request->host != REQUEST_OTHER_HOST && request->loader == loader_boot();
    question->alias = request->alias;
    question->class_name = request->class_name;
    question->loader_name = request->loader ? request->loader->name : NULL;
    question->loader_class = request->loader ? request->loader->class_name : NULL;
    question->requester = loader_describe_requester(request->class_name, request->loader);
    return requester;
}

void vm_forget(struct requester *requester)
{
    if (requester->own)
        request_end(requester->own);
    free(requester->own);
    free((void *)requester->question.requester);
    free((void *)requester->question.caller_path);
    free((void *)requester->question.caller_run_path);
}

void vm_before_library_runs(void)
{
    if (hotspot_is_running())
        signals_note_handlers();
}

bool vm_is_other_host(const struct handle_info *handle_info, const struct request *request)
{
    if (art_is_running())
        return request && request->jni;
    return !hotspot_is_running() ||
           (handle_info->entry && !handle_info->entry->facts.closes_are_announced);
}

/* A VM accepts the versions up to its own. One that cannot be asked gets the benefit of doubt. */
struct jni_versions vm_versions(enum request_host host, JNIEnv *env)
{
    if (host == REQUEST_ART)
        return (struct jni_versions){JNI_VERSION_1_2, JNI_VERSION_1_6};
    bool can_ask = env && *env && (*env)->GetVersion;
    return (struct jni_versions){JNI_VERSION_1_1,
                                 can_ask ? (*env)->GetVersion(env) : JNI_NEWEST_KNOWN};
}
