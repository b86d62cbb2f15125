#include "shim/vm/hotspot/watch.h"

#include <stdio.h>

#include "lib/base/cleanup.h"
#include "shim/process/lock.h"
#include "shim/vm/hotspot/env_table.h"
#include "shim/vm/hotspot/look_up.h"

enum {
    MOST_RECORDS = 64, /* of one JNI_OnLoad */
};

struct watch {
    struct env_watcher watcher;
    const struct request *request;
    struct underway *load;
    unsigned failures;
    struct failed_look_up last;
    bool is_pending;  /* its exception has not been cleared */
    uintptr_t method; /* the one that was looked up last */
    char method_name[128];
};

/* The functions that can fail to find something, or wait. `named_by` is an argument, or 0. */
static const struct {
    unsigned char slot;
    unsigned char named_by;
    bool looks_up;
    char name[20];
} functions[] = {
#define FUNCTION(name, ...)                                                                        \
    {                                                                                              \
        ENV_SLOT(name), __VA_ARGS__, #name                                                         \
    }
    FUNCTION(FindClass, 1, true),        FUNCTION(GetMethodID, 2, true),
    FUNCTION(GetFieldID, 2, true),       FUNCTION(GetStaticMethodID, 2, true),
    FUNCTION(GetStaticFieldID, 2, true), FUNCTION(RegisterNatives, 0, true),
    FUNCTION(DefineClass, 1, false),     FUNCTION(AllocObject, 0, false),
    FUNCTION(NewObject, 0, false),       FUNCTION(NewObjectV, 0, false),
    FUNCTION(NewObjectA, 0, false),      FUNCTION(ThrowNew, 0, false),
    FUNCTION(MonitorEnter, 0, false),    FUNCTION(ExceptionDescribe, 0, false),
};

static size_t function_at(size_t slot)
{
    size_t i = 0;
    while (i < COUNT_OF(functions) && functions[i].slot != slot)
        i++;
    return i;
}

static void note_java_call(const struct watch *watch, const struct env_call *call)
{
    static const char types[][8] = {"Object", "Boolean", "Byte",  "Char",   "Short",
                                    "Int",    "Long",    "Float", "Double", "Void"};
    bool is_static = call->stub >= ENV_SLOT(CallStaticObjectMethod);
    size_t index =
        call->stub - (is_static ? ENV_SLOT(CallStaticObjectMethod) : ENV_SLOT(CallObjectMethod));
    bool nonvirtual = index / 3 >= COUNT_OF(types);
    char name[40];
    snprintf(name, sizeof name, "Call%s%sMethod%s",
             is_static    ? "Static"
             : nonvirtual ? "Nonvirtual"
                          : "",
             types[index / 3 % COUNT_OF(types)],
             index % 3 == 0   ? ""
             : index % 3 == 1 ? "V"
                              : "A");
    bool is_known = call->arguments[nonvirtual ? 3 : 2] == watch->method;
    underway_set_call(watch->load, name, is_known ? watch->method_name : NULL);
}

/* The last failure has proved to be no probe, so it is worth a closer look. */
static void look_closer(struct watch *watch)
{
    const struct onload_evidence *evidence = &watch->load->evidence;
    if (watch->last.message && equals(evidence->failure, watch->last.message) &&
        !evidence->recovered) {
        look_up_explain(watch->watcher.env, &watch->last);
        underway_set_failure(watch->load, watch->last.message);
    }
}

static void before(struct env_watcher *watcher, const struct env_call *call)
{
    struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);
    size_t i = function_at(call->stub);
    if (i < COUNT_OF(functions))
        underway_set_call(
            watch->load, functions[i].name,
            functions[i].named_by ? (const char *)call->arguments[functions[i].named_by] : NULL);
    else if (env_slot_calls_java(call->stub))
        note_java_call(watch, call);
    if (call->stub == ENV_SLOT(ExceptionClear) || call->stub == ENV_SLOT(ExceptionDescribe))
        watch->is_pending = false;
    if (call->stub == ENV_SLOT(FatalError)) {
        const char *text = (const char *)call->arguments[1];
        look_closer(watch);
        trace_ending(watch->load->load_id,
                     &(struct ending){watch->load->path, true, true, text ? text : "",
                                      .evidence = watch->load->evidence});
    }
}

static void note_failure(struct watch *watch, const char *function, const struct env_call *call)
{
    /* While its exception is pending, the first failure is the cause of the later ones. */
    struct failed_look_up failed = look_up_read(watch->request, function, call->arguments);
    if (failed.facts && ++watch->failures <= MOST_RECORDS)
        trace_jni_failure(watch->load->load_id, watch->load->path, failed.facts, failed.message);
    if (watch->is_pending) {
        look_up_free(watch->watcher.env, &failed);
        return;
    }
    look_up_free(watch->watcher.env, &watch->last);
    watch->last = failed;
    watch->is_pending = true;
    underway_set_failure(watch->load, failed.message);
}

static void note_success(struct watch *watch, const struct env_call *call)
{
    bool finds_class = call->stub == ENV_SLOT(FindClass);
    const char *name = (const char *)call->arguments[finds_class ? 1 : 2];
    if (call->stub == ENV_SLOT(GetMethodID) || call->stub == ENV_SLOT(GetStaticMethodID)) {
        watch->method = call->result;
        snprintf(watch->method_name, sizeof watch->method_name, "%s", name ? name : "");
    }
    /* A library that gives up looks for an exception to throw. */
    bool gives_up = finds_class && (ends_with(name, "Error") || ends_with(name, "Exception"));
    if (!watch->is_pending && !gives_up && watch->load->evidence.failure)
        underway_set_failure(watch->load, NULL);
}

static void after(struct env_watcher *watcher, const struct env_call *call)
{
    struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);
    size_t i = function_at(call->stub);
    underway_set_call(watch->load, NULL, NULL);
    if (i == COUNT_OF(functions) || !functions[i].looks_up)
        return;
    if (call->stub == ENV_SLOT(RegisterNatives) ? (jint)call->result != JNI_OK : !call->result)
        note_failure(watch, functions[i].name, call);
    else
        note_success(watch, call);
}

void watch_onload(const struct request *request, struct underway *load, bool (*work)(void *),
                  void *context)
{
    struct watch watch = {{request ? request->env : NULL, before, after}, request, load};
    if (!load || !request || request->host != REQUEST_HOTSPOT || !env_table_watch(&watch.watcher)) {
        work(context);
        return;
    }
    lock_take();
    load->evidence.watched = true;
    lock_release();
    bool gave_version = work(context);
    env_table_release(&watch.watcher);
    if (watch.last.message && (!gave_version || (*request->env)->ExceptionCheck(request->env)))
        look_closer(&watch);
    look_up_free(request->env, &watch.last);
}
