#include "shim/vm/common/onload_monitor.h"

#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/base/struct_copy.h"
#include "shim/linker/image.h"
#include "shim/process/lock.h"
#include "shim/registry/recent_failures.h"
#include "shim/vm/common/env_table.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/common/unbound_methods.h"

enum {
    MAX_FAILURE_RECORDS = 64, /* for one JNI_OnLoad */
    MAX_REGISTERED_BYTES = 4096,
};

/* A failed_lookup may also be a failed registration. If memory runs out, its pointers are NULL. */
struct failed_lookup {
    struct jni_failure *facts;
    char *message;
    jweak type; /* the class that lacks a member, kept to list its members later */
};

/* A class or method id is kept with its name, so that no JNI call is needed to get the name. */
struct named_id {
    uintptr_t id;
    char name[200];
};

struct monitor {
    struct env_observer observer;
    const struct request *request;
    struct active_load *load;
    unsigned failure_count;
    struct failed_lookup last;
    bool last_is_pending; /* the exception of the last failure has not been cleared */
    bool last_is_printed;
    struct named_id type, method; /* the last class and method that were found */
    struct text registered;       /* the classes given to RegisterNatives, separated by spaces */
};

/* These JNI functions look something up or can block. Call...Method is handled separately. */
static const struct jni_function {
    unsigned char slot;
    unsigned char name_argument; /* the index of the argument that holds a name, or 0 */
    bool is_lookup;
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

static const struct jni_function *function_at(size_t slot)
{
    for (size_t i = 0; i < COUNT_OF(functions); i++)
        if (functions[i].slot == slot)
            return &functions[i];
    return NULL;
}

/* Searches a class and its superclasses. Returns false if the VM cannot list all their members. */
static bool search_members(const struct request *request, jclass type, struct member_search *search)
{
    JNIEnv *env = request->env;
    bool is_complete = type && search->name;
    for (jclass at = is_complete ? (*env)->NewLocalRef(env, type) : NULL; at;) {
        is_complete = is_complete && request->list_members(env, at, search);
        jclass parent = equals(search->name, "<init>") ? NULL : (*env)->GetSuperclass(env, at);
        (*env)->DeleteLocalRef(env, at);
        at = parent;
    }
    return is_complete && !search->same_name.failed;
}

/* Returns the entry that RegisterNatives rejected. The exception gives its name, and the class's
 * members tell overloads apart. */
static JNINativeMethod find_rejected(const struct request *request, jclass type,
                                     const JNINativeMethod *methods, jint count,
                                     const char *exception)
{
    for (jint i = 0; i < count; i++) {
        AUTO_FREE char *mention = text_format(".%s(", methods[i].name);
        if (!mention || !strstr(exception, mention))
            continue;
        AUTO_MEMBER_SEARCH struct member_search search = {methods[i].name, methods[i].signature};
        search_members(request, type, &search);
        bool fits = false;
        EACH_STRING (member, search.same_name.data)
            fits |= member[1] == 'n' && equals(member + 2, methods[i].signature);
        if (!fits)
            return methods[i];
    }
    return (JNINativeMethod){0};
}

/*
 * Returns the message for a failure. Given a `type`, the message says what that class has instead.
 */
static char *describe_failure(const struct request *request, struct jni_failure facts, jclass type)
{
    AUTO_MEMBER_SEARCH struct member_search search = {facts.name, facts.signature,
                                                      strstr(facts.function, "Field")};
    facts.members = search_members(request, type, &search) ? &search : NULL;
    struct text message = {0};
    diagnose_jni_failure(&message, &facts);
    return text_take(&message);
}

/* ART reports a class whose superclass is missing as simply not found. It keeps the true error for
 * findLoadedClass, a final method that runs no code of the app. */
static void read_earlier_error(const struct request *request, const char *name, struct text *cause)
{
    JNIEnv *env = request->env;
    AUTO_TEXT struct text dotted = text_of("%s", name), error = {0};
    replace_char(dotted.data, '/', '.');
    jobject loader = java_loader_object(env, request->loader);
    jclass type = loader ? java_find_class(env, "java/lang/ClassLoader") : NULL;
    jmethodID method = type ? (*env)->GetMethodID(env, type, "findLoadedClass",
                                                  "(Ljava/lang/String;)Ljava/lang/Class;")
                            : NULL;
    jstring argument = method ? (*env)->NewStringUTF(env, text_string(&dotted)) : NULL;
    if (argument)
        (*env)->CallObjectMethod(env, loader, method, argument);
    java_describe_pending(env, &error, cause);
    java_failed(env);
}

/* Gathers the facts of a call that has just failed. Its exception stays pending. */
static struct failed_lookup read_failure(const struct request *request, const struct env_call *call)
{
    JNIEnv *env = request->env;
    jthrowable thrown;
    if (!java_suspend(env, &thrown))
        return (struct failed_lookup){0};
    const uintptr_t *arguments = call->arguments;
    bool finds_class = call->stub == ENV_SLOT(FindClass);
    bool registers = call->stub == ENV_SLOT(RegisterNatives);
    jclass type = finds_class ? NULL : (jclass)arguments[1];
    AUTO_TEXT struct text exception = {0}, cause = {0};
    java_describe(env, thrown, &exception, &cause);
    AUTO_FREE char *class_name = java_class_name(env, type);
    bool on_android = request->host == REQUEST_ART;
    if (on_android && finds_class && arguments[1] && !cause.data)
        read_earlier_error(request, (const char *)arguments[1], &cause);
    AUTO_FREE char *source = on_android ? NULL : java_class_source(env, type);
    JNINativeMethod member = {0};
    if (registers)
        member = find_rejected(request, type, (const void *)arguments[2], (jint)arguments[3],
                               text_string(&exception));
    else if (!finds_class)
        member = (JNINativeMethod){(char *)arguments[2], (char *)arguments[3]};
    struct jni_failure facts = {
        .function = function_at(call->stub)->name,
        .class_name = finds_class ? (const char *)arguments[1] : class_name,
        .name = member.name,
        .signature = member.signature,
        .exception = exception.data,
        .cause = cause.data,
        .requester = request->class_name,
        .loader = loader_label(request->loader),
        .source = source,
        .on_android = on_android,
        .is_reflective = request->is_reflective,
        .is_minified = request->is_minified,
    };
    /* Listing members has a lasting cost on HotSpot, so there it waits until a lookup proves fatal.
     * ART may abort at the library's next call. */
    bool lists_now = registers || on_android;
    struct failed_lookup failed = {STRUCT_COPY(facts, &facts.class_name, &facts.name,
                                               &facts.signature, &facts.exception, &facts.cause,
                                               &facts.source),
                                   describe_failure(request, facts, lists_now ? type : NULL),
                                   type && !lists_now ? (*env)->NewWeakGlobalRef(env, type) : NULL};
    java_failed(env);
    if ((finds_class || registers) && facts.class_name)
        recent_failures_add(request->loader, facts.class_name, failed.message);
    java_resume(env, thrown);
    return failed;
}

static void free_failure(JNIEnv *env, struct failed_lookup failed)
{
    if (failed.type)
        (*env)->DeleteWeakGlobalRef(env, failed.type);
    free(failed.facts);
    free(failed.message);
}

/* Adds the class's members to the message of the last failure, once that has proved fatal. */
static void explain_fatal_failure(struct monitor *monitor)
{
    JNIEnv *env = monitor->observer.env;
    struct failed_lookup *last = &monitor->last;
    const struct onload_evidence *evidence = &monitor->load->evidence;
    jthrowable thrown;
    if (!last->facts || !last->type || !equals(evidence->failure, last->message) ||
        evidence->recovered || !java_suspend(env, &thrown))
        return;
    char *message =
        describe_failure(monitor->request, *last->facts, (*env)->NewLocalRef(env, last->type));
    java_resume(env, thrown);
    if (message) {
        free(last->message);
        last->message = message;
        active_load_set_failure(monitor->load, message);
    }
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

static void note_java_call(const struct monitor *monitor, const struct env_call *call)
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
    active_load_set_call(monitor->load, name,
                         member_of(call) == monitor->method.id ? monitor->method.name : NULL);
}

/* Returns whether a call passes on the NULL of a failed lookup, and so is about to crash. */
static bool is_given_null(const struct env_call *call)
{
    size_t slot = call->stub;
    const struct jni_function *function = function_at(slot);
    if ((function && function->is_lookup) || slot == ENV_SLOT(AllocObject))
        return slot != ENV_SLOT(FindClass) && !call->arguments[1];
    /* The other functions in this range of slots take a method or field id. */
    return slot > ENV_SLOT(AllocObject) && slot <= ENV_SLOT(SetStaticDoubleField) &&
           slot != ENV_SLOT(GetObjectClass) && !member_of(call);
}

/* Notes an exception that the library is about to clear, such as one from a call into Java. */
static void note_cleared_exception(const struct monitor *monitor)
{
    AUTO_TEXT struct text exception = {0}, cause = {0};
    if (!java_describe_pending(monitor->observer.env, &exception, &cause))
        return;
    AUTO_FREE char *message = text_format("it cleared %s%s%s", text_string(&exception),
                                          cause.data ? ", caused by " : "", text_string(&cause));
    if (message)
        active_load_set_failure(monitor->load, message);
}

static void before_call(struct env_observer *observer, const struct env_call *call)
{
    struct monitor *monitor = CONTAINER_OF(observer, struct monitor, observer);
    struct active_load *load = monitor->load;
    const struct jni_function *function = function_at(call->stub);
    size_t named = function ? function->name_argument : 0;
    if (function)
        active_load_set_call(load, function->name, named ? (char *)call->arguments[named] : NULL);
    else if (env_table_slot_calls_java(call->stub))
        note_java_call(monitor, call);
    if (call->stub == ENV_SLOT(ExceptionClear) || call->stub == ENV_SLOT(ExceptionDescribe)) {
        if (!monitor->last_is_pending)
            note_cleared_exception(monitor);
        monitor->last_is_pending = false;
    }
    if (monitor->last.message && !monitor->last_is_printed && is_given_null(call)) {
        explain_fatal_failure(monitor);
        trace_print_jni_failure(load->load_id, load->path, monitor->last.message,
                                load->evidence.recovered);
        monitor->last_is_printed = true;
    }
    if (call->stub == ENV_SLOT(FatalError)) {
        const char *text = (const char *)call->arguments[1];
        explain_fatal_failure(monitor);
        trace_unfinished_load(
            load->load_id,
            &(struct ending){load->path, true, true, text ? text : "", .evidence = load->evidence});
    }
}

static void note_failure(struct monitor *monitor, const struct env_call *call)
{
    struct active_load *load = monitor->load;
    struct failed_lookup failed = read_failure(monitor->request, call);
    if (failed.facts && ++monitor->failure_count <= MAX_FAILURE_RECORDS)
        trace_jni_failure(load->load_id, load->path, failed.facts, failed.message);
    /* While the exception of one failure is pending, later failures are only its consequences. */
    if (monitor->last_is_pending) {
        free_failure(monitor->observer.env, failed);
        return;
    }
    free_failure(monitor->observer.env, monitor->last);
    monitor->last = failed;
    monitor->last_is_pending = true;
    active_load_set_failure(load, failed.message);
    /* Most failures are probes, and are not printed. Print at once only if the library can kill the
     * process before its next JNI call, or if ART may, as it does when an exception is pending. */
    const struct handle_info *library = monitor->request->handle_info;
    monitor->last_is_printed =
        monitor->failure_count <= MAX_FAILURE_RECORDS &&
        (monitor->request->host == REQUEST_ART ||
         image_may_import(&(struct image){"", library->base, library->dynamic},
                          "abort __assert_fail _exit raise __cxa_throw"));
    if (monitor->last_is_printed)
        trace_print_jni_failure(load->load_id, load->path, failed.message, true);
}

static void note_registration(struct monitor *monitor)
{
    replace_char(monitor->type.name, '/', '.');
    if (monitor->registered.length < MAX_REGISTERED_BYTES &&
        !is_in_list(monitor->type.name, monitor->registered.data, " "))
        text_addf(&monitor->registered, "%s ", monitor->type.name);
}

static void note_success(struct monitor *monitor, const struct env_call *call)
{
    bool finds_class = call->stub == ENV_SLOT(FindClass);
    const char *name = (const char *)call->arguments[finds_class ? 1 : 2];
    if (call->stub == ENV_SLOT(RegisterNatives)) {
        if (call->arguments[1] == monitor->type.id)
            note_registration(monitor);
        unbound_methods_note_registered(monitor->request, (jclass)call->arguments[1],
                                        (const JNINativeMethod *)call->arguments[2],
                                        (jint)call->arguments[3]);
    } else if (call->stub != ENV_SLOT(GetFieldID) && call->stub != ENV_SLOT(GetStaticFieldID)) {
        struct named_id *found = finds_class ? &monitor->type : &monitor->method;
        found->id = call->result;
        snprintf(found->name, sizeof found->name, "%s", name ? name : "");
    }
    /* A later success shows that the library has recovered from a failure, unless the library is
     * only looking up the class of an exception to throw. */
    bool gives_up =
        finds_class && name && (ends_with(name, "Error") || ends_with(name, "Exception"));
    if (!monitor->last_is_pending && !gives_up && monitor->load->evidence.failure)
        active_load_set_failure(monitor->load, NULL);
}

static void after_call(struct env_observer *observer, const struct env_call *call)
{
    struct monitor *monitor = CONTAINER_OF(observer, struct monitor, observer);
    const struct jni_function *function = function_at(call->stub);
    active_load_set_call(monitor->load, NULL, NULL);
    if (!function || !function->is_lookup)
        return;
    if (call->stub == ENV_SLOT(RegisterNatives) ? (jint)call->result != JNI_OK : !call->result)
        note_failure(monitor, call);
    else
        note_success(monitor, call);
}

void onload_monitor_run(const struct request *request, struct active_load *load,
                        bool (*work)(void *), void *context)
{
    struct monitor monitor = {
        {request ? request->env : NULL, before_call, after_call}, request, load};
    if (!load || !request || request->host == REQUEST_OTHER_HOST ||
        !env_table_intercept(&monitor.observer)) {
        work(context);
        return;
    }
    lock_take();
    load->evidence.watched = true;
    lock_release();
    bool gave_version = work(context);
    env_table_restore(&monitor.observer);
    if (monitor.last.message && (!gave_version || (*request->env)->ExceptionCheck(request->env)))
        explain_fatal_failure(&monitor);
    free_failure(request->env, monitor.last);
    HOLD_LOCK;
    if (request->entry && !request->entry->registered && monitor.registered.length > 0)
        request->entry->registered = text_take(&monitor.registered);
    text_free(&monitor.registered);
}
