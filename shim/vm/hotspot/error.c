#include "shim/vm/hotspot/error.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/process/thread.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/hotspot/search.h"
#include "shim/vm/hotspot/unbound.h"

enum {
    JNI_OF_JDK_24 = 0x180000 /* the first that can refuse native access to JNI */
};

static _Atomic(jclass) link_error, illegal_caller;

/* The hash of the last "Java_" symbol that this thread looked up and did not find, or 0. */
static _Thread_local uint64_t missed_method;

void hotspot_error_note_look_up(const char *symbol, bool found)
{
    /* Making the error can bind the JDK's own methods, whose look-ups must not hide the miss. */
    if (starts_with(symbol, "Java_java_") || starts_with(symbol, "Java_jdk_"))
        return;
    missed_method = found ? 0 : unbound_hash(symbol);
}

static jclass keep_class(JNIEnv *env, const char *name)
{
    jclass type = java_find_class(env, name);
    jclass kept = type ? (*env)->NewGlobalRef(env, type) : NULL;
    if (type)
        (*env)->DeleteLocalRef(env, type);
    return kept;
}

static jclass find_link_error(JNIEnv *env)
{
    /* Finding the class can throw, and so come back here. */
    static atomic_bool busy;
    if (!trace_is_on() || atomic_exchange(&busy, true))
        return NULL;
    if (!illegal_caller && (*env)->GetVersion(env) >= JNI_OF_JDK_24)
        illegal_caller = keep_class(env, "java/lang/IllegalCallerException");
    link_error = keep_class(env, "java/lang/UnsatisfiedLinkError");
    busy = false;
    return link_error;
}

static bool builds_the_error(const struct hotspot_frame *frame)
{
    return strcmp(frame->method, "fillInStackTrace") == 0 || strcmp(frame->method, "<init>") == 0;
}

/* The error may be any failure, so the trace must not pass for healthy. */
static void explain_without_stack(JNIEnv *env)
{
    hotspot_search_refused_unseen(env);
    trace_warning(0, diagnose_hidden_error());
}

static void explain_link_error(JNIEnv *env, const struct hotspot_stack *stack, size_t at)
{
    const struct hotspot_frame *thrower = &stack->frames[at];
    struct hotspot_caller caller = {0};
    if (!hotspot_stack_is_loading(thrower)) {
        /* The VM throws from the frame of the native method that it could not bind. */
        jclass type = thrower->is_native ? hotspot_stack_class(env, stack, at) : NULL;
        caller.loader = java_loader_of_class(env, type);
        if (caller.loader)
            unbound_explain(env, type, thrower, caller.loader, missed_method);
    } else if (!thrower->is_native && hotspot_stack_caller(env, stack, at, &caller)) {
        hotspot_search_refused(env, thrower, &caller);
    } else if (!thrower->is_native && hotspot_stack_is_loading(&stack->frames[stack->count - 1])) {
        explain_without_stack(env); /* -XX:MaxJavaStackTraceDepth has cut the caller off */
    }
    missed_method = 0;
    loader_drop(caller.loader);
}

static void explain_illegal_caller(JNIEnv *env, const struct hotspot_stack *stack, size_t at)
{
    if (!equals(stack->frames[at].class_name, "java.lang.Module") ||
        !equals(stack->frames[at].method, "ensureNativeAccess"))
        return;
    while (at < stack->count && (starts_with(stack->frames[at].class_name, "java.") ||
                                 starts_with(stack->frames[at].class_name, "jdk.internal.")))
        at++;
    jclass type = at < stack->count ? hotspot_stack_class(env, stack, at) : NULL;
    AUTO_FREE char *module = java_string_field(
        env, java_field(env, type, NULL, "module", "Ljava/lang/Module;"), NULL, "name");
    struct loader *loader = java_loader_of_class(env, type);
    if (type)
        trace_warning_for(&(struct trace_method){stack->frames[at].class_name, NULL, loader}, NULL,
                          diagnose_native_access(stack->frames[at].class_name, module));
    loader_drop(loader);
}

typedef void explainer(JNIEnv *env, const struct hotspot_stack *stack, size_t thrower);

__attribute__((noinline)) static void observe(JNIEnv *env, explainer *explain)
{
    struct host_state host = thread_enter();
    if (trace_is_on() && java_frame_begin(env)) {
        struct hotspot_stack stack;
        hotspot_stack_read(env, &stack);
        size_t at = 0;
        while (at < stack.count && builds_the_error(&stack.frames[at]))
            at++;
        if (at < stack.count)
            explain(env, &stack, at);
        else
            explain_without_stack(env);
        hotspot_stack_free(&stack);
        java_frame_end(env);
    }
    thread_leave(host);
}

void hotspot_error_observe(JNIEnv *env, jthrowable throwable)
{
    jclass type = link_error;
    if (!type)
        type = find_link_error(env);
    if (type && (*env)->IsInstanceOf(env, throwable, type))
        observe(env, explain_link_error);
    else if (illegal_caller && (*env)->IsInstanceOf(env, throwable, illegal_caller))
        observe(env, explain_illegal_caller);
}
