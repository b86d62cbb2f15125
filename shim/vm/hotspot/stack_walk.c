#include "shim/vm/hotspot/stack_walk.h"

#include <pthread.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/formats/jni_names.h"
#include "shim/vm/common/java_loader.h"

enum {
    BACKTRACE_CLASSES = 2, /* where Throwable.backtrace has the first 32 classes, in JDK 8 to 25 */
    AMPLE_STACK = 384 << 10,
    MESSAGE_DEPTH = 4, /* two frames of fillInStackTrace, then two constructors */
};

static jobject class_in_backtrace(JNIEnv *env, jthrowable throwable, size_t index)
{
    static _Atomic(jfieldID) field;
    if (!field)
        field =
            java_field_id(env, throwable, "java/lang/Throwable", "backtrace", "Ljava/lang/Object;");
    jobject backtrace = field && throwable ? (*env)->GetObjectField(env, throwable, field) : NULL;
    return java_element(env, java_element(env, backtrace, BACKTRACE_CLASSES), index);
}

bool hotspot_stack_starts_in(JNIEnv *env, jthrowable throwable, jclass type)
{
    return type && (*env)->IsSameObject(env, class_in_backtrace(env, throwable, 0), type);
}

jclass hotspot_stack_class(JNIEnv *env, const struct java_stack *stack, size_t index)
{
    static _Atomic(jclass) class_class;
    jclass type = class_in_backtrace(env, stack->throwable, index);
    if (!java_is_instance(env, type, "java/lang/Class", &class_class))
        return NULL;
    AUTO_FREE char *name = java_class_name(env, type);
    /* The backtrace is private, so check the name: an unknown class is better than a wrong one. */
    return equals(name, stack->frames[index].class_name) ? type : NULL;
}

/* Returns whether there is room to initialise JDK classes. A class whose initialiser overflows the
 * stack stays broken, for the application too. */
static bool has_ample_stack(void)
{
    pthread_attr_t attributes;
    void *bottom;
    size_t size;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    bool is_known = pthread_attr_getstack(&attributes, &bottom, &size) == 0;
    pthread_attr_destroy(&attributes);
    return is_known && (uintptr_t)__builtin_frame_address(0) - (uintptr_t)bottom > AMPLE_STACK;
}

/*
 * Throwable's constructor stores the message only after it has filled in the stack trace, so the
 * message is read from the constructor's local variables. A Stream.Builder collects the frames, as
 * it is the only ready-made Consumer in the JDK.
 */
char *hotspot_stack_message(JNIEnv *env)
{
    if (!has_ample_stack() ||
        java_static_field(env, "java/lang/System", "security", "Ljava/lang/SecurityManager;"))
        return NULL;
    jobject walker = java_call_static(env, "java/lang/LiveStackFrame", "getStackWalker",
                                      "()Ljava/lang/StackWalker;");
    jobject list = walker ? java_call_static(env, "java/util/stream/Stream", "builder",
                                             "()Ljava/util/stream/Stream$Builder;")
                          : NULL;
    java_call(env, list ? walker : NULL, "forEach", "(Ljava/util/function/Consumer;)V", list);
    jobject frames = java_call(env, java_call(env, list, "build", "()Ljava/util/stream/Stream;"),
                               "toArray", "()[Ljava/lang/Object;");
    static _Atomic(jclass) string_class;
    for (size_t i = 0; frames && i < MESSAGE_DEPTH; i++) {
        jobject locals =
            java_call(env, java_element(env, frames, i), "getLocals", "()[Ljava/lang/Object;");
        jobject message = java_element(env, locals, 1);
        if (java_is_instance(env, message, "java/lang/String", &string_class))
            return java_string(env, message);
    }
    return NULL;
}

size_t hotspot_stack_application(const struct java_stack *stack)
{
    size_t at = 0;
    while (at < stack->count && jni_is_jdk_or_binding(stack->frames[at].class_name))
        at++;
    return at;
}

static bool is_runtime(const struct java_stack_frame *frame)
{
    return strcmp(frame->class_name, "java.lang.Runtime") == 0;
}

bool hotspot_stack_is_loading(const struct java_stack_frame *frame)
{
    return is_runtime(frame) || starts_with(frame->class_name, "java.lang.ClassLoader") ||
           starts_with(frame->class_name, "jdk.internal.loader.");
}

/* Returns whether the VM itself skips this frame when it looks for the caller of System.load. */
static bool is_load_api_or_reflection(const struct java_stack_frame *frame)
{
    return is_runtime(frame) || equals(frame->class_name, "java.lang.System") ||
           java_is_reflection(frame->class_name);
}

/*
 * Returns whether a frame is JDK code that applies functions, as in forEach(System::load). A method
 * reference has no visible frame, so the next class outwards is taken for the caller. If another
 * class of the application applies the reference, that class is named instead.
 */
static bool applies_a_function(const struct java_stack_frame *frame)
{
    const char *name = frame->class_name;
    return strcmp(name, "java.lang.Iterable") == 0 || starts_with(name, "java.util.stream.") ||
           starts_with(name, "java.util.function.") || starts_with(name, "java.util.concurrent.") ||
           (starts_with(name, "java.util.") && !strchr(name + strlen("java.util."), '.'));
}

bool hotspot_stack_caller(JNIEnv *env, const struct java_stack *stack, size_t start,
                          struct hotspot_caller *caller)
{
    size_t at = start;
    while (at < stack->count && !is_runtime(&stack->frames[at]) &&
           strcmp(stack->frames[at].class_name, "jdk.internal.loader.BootLoader") != 0 &&
           (starts_with(stack->frames[at].class_name, "java.") ||
            hotspot_stack_is_loading(&stack->frames[at])))
        at++;
    if (at == stack->count || !is_runtime(&stack->frames[at]))
        return false;
    *caller =
        (struct hotspot_caller){.by_name = starts_with(stack->frames[at].method, "loadLibrary")};
    while (at < stack->count && (is_load_api_or_reflection(&stack->frames[at]) ||
                                 applies_a_function(&stack->frames[at])))
        at++;
    if (at < stack->count) {
        caller->class_name = stack->frames[at].class_name;
        caller->type = hotspot_stack_class(env, stack, at);
        caller->loader = java_loader_of_class(env, caller->type);
    }
    return true;
}
