#include "shim/vm/hotspot/watch.h"

#include <stdio.h>

#include "lib/base/cleanup.h"
#include "shim/linker/image.h"
#include "shim/process/lock.h"
#include "shim/vm/hotspot/env_table.h"
#include "shim/vm/hotspot/look_up.h"
#include "shim/vm/hotspot/pending_methods.h"

enum {
    MOST_RECORDS = 64,      /* of one JNI_OnLoad */
    MOST_REGISTERED = 4096, /* bytes of class names */
};

/* Its name is kept so that no JNI call is needed to learn it later. */
struct found {
    uintptr_t handle;
    char name[200];
};

struct watch {
    struct env_watcher watcher;
    const struct request *request;
    struct active_load *load;
    unsigned failures;
    struct failed_look_up last;
    bool is_pending;           /* its exception has not been cleared */
    bool is_told;              /* text has shown it */
    struct found type, method; /* the last that was looked up */
    struct text registered;
};

/* The functions that can fail to find something, or wait. `named_by` is an argument, or 0. */
static const struct {
    unsigned char slot;
    unsigned char named_by;
    bool looks_up;
    char name[20];
} functions[] = {
    {ENV_SLOT(FindClass), 1, true, "FindClass"},
    {ENV_SLOT(GetMethodID), 2, true, "GetMethodID"},
    {ENV_SLOT(GetFieldID), 2, true, "GetFieldID"},
    {ENV_SLOT(GetStaticMethodID), 2, true, "GetStaticMethodID"},
    {ENV_SLOT(GetStaticFieldID), 2, true, "GetStaticFieldID"},
    {ENV_SLOT(RegisterNatives), 0, true, "RegisterNatives"},
    {ENV_SLOT(DefineClass), 1, false, "DefineClass"},
    {ENV_SLOT(AllocObject), 0, false, "AllocObject"},
    {ENV_SLOT(NewObject), 0, false, "NewObject"},
    {ENV_SLOT(NewObjectV), 0, false, "NewObjectV"},
    {ENV_SLOT(NewObjectA), 0, false, "NewObjectA"},
    {ENV_SLOT(ThrowNew), 0, false, "ThrowNew"},
    {ENV_SLOT(MonitorEnter), 0, false, "MonitorEnter"},
    {ENV_SLOT(ExceptionDescribe), 0, false, "ExceptionDescribe"},
};

static size_t function_at(size_t slot)
{
    size_t i = 0;
    while (i < COUNT_OF(functions) && functions[i].slot != slot)
        i++;
    return i;
}

static bool is_nonvirtual(size_t slot)
{
    return slot >= ENV_SLOT(CallNonvirtualObjectMethod) &&
           slot <= ENV_SLOT(CallNonvirtualVoidMethodA);
}

static uintptr_t member_of(const struct env_call *call)
{
    return call->arguments[is_nonvirtual(call->stub) ? 3 : 2];
}

static void note_java_call(const struct watch *watch, const struct env_call *call)
{
    static const char types[][8] = {"Object", "Boolean", "Byte",  "Char",   "Short",
                                    "Int",    "Long",    "Float", "Double", "Void"};
    static const char forms[][2] = {"", "V", "A"};
    bool is_static = call->stub >= ENV_SLOT(CallStaticObjectMethod);
    size_t index =
        call->stub - (is_static ? ENV_SLOT(CallStaticObjectMethod) : ENV_SLOT(CallObjectMethod));
    const char *kind = is_nonvirtual(call->stub) ? "Nonvirtual" : "";
    char name[40];
    snprintf(name, sizeof name, "Call%s%sMethod%s", is_static ? "Static" : kind,
             types[index / 3 % COUNT_OF(types)], forms[index % 3]);
    active_load_set_call(watch->load, name,
                         member_of(call) == watch->method.handle ? watch->method.name : NULL);
}

/* The slots from AllocObject to those of the static fields take a class or object, and most an id.
 */
static bool is_given_null(const struct env_call *call)
{
    size_t slot = call->stub, i = function_at(slot);
    if (i < COUNT_OF(functions) && functions[i].looks_up)
        return slot != ENV_SLOT(FindClass) && !call->arguments[1];
    if (slot < ENV_SLOT(AllocObject) || slot > ENV_SLOT(SetStaticDoubleField) ||
        slot == ENV_SLOT(GetObjectClass))
        return false;
    if (slot == ENV_SLOT(AllocObject))
        return !call->arguments[1];
    return !member_of(call);
}

/* The last failure has proved to be no probe, so it is worth a closer look. */
static void look_closer(struct watch *watch)
{
    const struct onload_evidence *evidence = &watch->load->evidence;
    if (watch->last.message && equals(evidence->failure, watch->last.message) &&
        !evidence->recovered) {
        look_up_explain(watch->watcher.env, &watch->last);
        active_load_set_failure(watch->load, watch->last.message);
    }
}

static void before(struct env_watcher *watcher, const struct env_call *call)
{
    struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);
    size_t i = function_at(call->stub);
    if (i < COUNT_OF(functions))
        active_load_set_call(
            watch->load, functions[i].name,
            functions[i].named_by ? (const char *)call->arguments[functions[i].named_by] : NULL);
    else if (env_slot_calls_java(call->stub))
        note_java_call(watch, call);
    if (call->stub == ENV_SLOT(ExceptionClear) || call->stub == ENV_SLOT(ExceptionDescribe))
        watch->is_pending = false;
    if (watch->last.message && !watch->is_told && is_given_null(call)) {
        look_closer(watch);
        trace_jni_note(watch->load->load_id, watch->load->path, watch->last.message,
                       watch->load->evidence.recovered);
        watch->is_told = true;
    }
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
    active_load_set_failure(watch->load, failed.message);
    /* Only a library that can kill the process by itself may do so before its next JNI call. */
    const struct handle_info *handle_info = watch->request->handle_info;
    watch->is_told = watch->failures <= MOST_RECORDS &&
                     image_may_import(&(struct image){"", handle_info->base, handle_info->dynamic},
                                      "abort __assert_fail _exit raise __cxa_throw");
    if (watch->is_told)
        trace_jni_note(watch->load->load_id, watch->load->path, failed.message, true);
}

static void note_registration(struct watch *watch)
{
    for (char *slash = watch->type.name; (slash = strchr(slash, '/'));)
        *slash = '.';
    if (watch->registered.length < MOST_REGISTERED &&
        !is_among(watch->type.name, watch->registered.data, " "))
        text_addf(&watch->registered, "%s ", watch->type.name);
}

static void note_success(struct watch *watch, const struct env_call *call)
{
    bool finds_class = call->stub == ENV_SLOT(FindClass);
    const char *name = (const char *)call->arguments[finds_class ? 1 : 2];
    if (call->stub == ENV_SLOT(RegisterNatives)) {
        if (call->arguments[1] == watch->type.handle)
            note_registration(watch);
        pending_methods_note_registered(watch->request, (jclass)call->arguments[1],
                                        (const JNINativeMethod *)call->arguments[2],
                                        (jint)call->arguments[3]);
    } else if (call->stub != ENV_SLOT(GetFieldID) && call->stub != ENV_SLOT(GetStaticFieldID)) {
        struct found *found = finds_class ? &watch->type : &watch->method;
        found->handle = call->result;
        snprintf(found->name, sizeof found->name, "%s", name ? name : "");
    }
    /* A library that gives up looks for an exception to throw. */
    bool gives_up =
        finds_class && name && (ends_with(name, "Error") || ends_with(name, "Exception"));
    if (!watch->is_pending && !gives_up && watch->load->evidence.failure)
        active_load_set_failure(watch->load, NULL);
}

static void after(struct env_watcher *watcher, const struct env_call *call)
{
    struct watch *watch = CONTAINER_OF(watcher, struct watch, watcher);
    size_t i = function_at(call->stub);
    active_load_set_call(watch->load, NULL, NULL);
    if (i == COUNT_OF(functions) || !functions[i].looks_up)
        return;
    if (call->stub == ENV_SLOT(RegisterNatives) ? (jint)call->result != JNI_OK : !call->result)
        note_failure(watch, functions[i].name, call);
    else
        note_success(watch, call);
}

void watch_onload(const struct request *request, struct active_load *load, bool (*work)(void *),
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
    HOLD_LOCK;
    if (request->entry && !request->entry->registered && watch.registered.length > 0)
        request->entry->registered = text_take(&watch.registered);
    text_free(&watch.registered);
}
