#include "shim/vm/hotspot/error.h"

#include <string.h>

#include "lib/base/words.h"
#include "shim/process/thread.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/search.h"
#include "shim/vm/hotspot/unbound.h"

static _Atomic(jclass) link_error;

void hotspot_error_note_look_up(const char *symbol, bool found)
{
    /* Making the error can bind the JDK's own methods, whose look-ups must not hide the miss. */
    if (starts_with(symbol, "Java_java_") || starts_with(symbol, "Java_jdk_"))
        return;
    thread_self()->missed_method = found ? 0 : unbound_hash(symbol);
}

static jclass find_link_error(JNIEnv *env)
{
    /* Finding the class can throw, and so come back here. */
    static atomic_bool busy;
    if (!trace_is_on() || atomic_exchange(&busy, true))
        return NULL;
    jclass type = java_find_class(env, "java/lang/UnsatisfiedLinkError");
    if (type) {
        link_error = (*env)->NewGlobalRef(env, type);
        (*env)->DeleteLocalRef(env, type);
    }
    busy = false;
    return link_error;
}

static bool builds_the_error(const struct hotspot_frame *frame)
{
    return strcmp(frame->method, "fillInStackTrace") == 0 || strcmp(frame->method, "<init>") == 0;
}

static void explain(JNIEnv *env, const struct hotspot_stack *stack)
{
    size_t at = 0;
    while (at < stack->count && builds_the_error(&stack->frames[at]))
        at++;
    if (at == stack->count)
        return;
    const struct hotspot_frame *thrower = &stack->frames[at];
    struct hotspot_caller caller = {0};
    if (!hotspot_stack_is_loading(thrower)) {
        /* The VM throws from the frame of the native method that it could not bind. */
        caller.loader = thrower->is_native ? hotspot_stack_loader(env, stack, at) : NULL;
        if (caller.loader)
            unbound_explain(thrower->class_name, thrower->method, caller.loader,
                            thread_self()->missed_method);
    } else if (!thrower->is_native && hotspot_stack_caller(env, stack, at, &caller)) {
        hotspot_search_refused(thrower, &caller);
    }
    thread_self()->missed_method = 0;
    loader_drop(caller.loader);
}

__attribute__((noinline)) static void observe_link_error(JNIEnv *env)
{
    struct host_state host = thread_enter();
    if (trace_is_on() && java_frame_begin(env)) {
        struct hotspot_stack stack;
        hotspot_stack_read(env, &stack);
        explain(env, &stack);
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
        observe_link_error(env);
}
