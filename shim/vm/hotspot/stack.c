#include "shim/vm/hotspot/stack.h"

#include <pthread.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"

/*
 * StackWalker is missing from JDK 8 and asks the security manager. A Throwable does neither, and
 * from 8 to 25 its private backtrace holds the classes of the first 32 frames at this index.
 */
enum {
    BACKTRACE_CLASSES = 2,
    NATIVE_LINE_NUMBER = -2,
    AMPLE_STACK = 384 << 10,
    MESSAGE_DEPTH = 4, /* fillInStackTrace twice, then the constructors */
};

static bool is_instance(JNIEnv *env, jobject object, const char *class_name)
{
    jclass type = object ? java_find_class(env, class_name) : NULL;
    bool matches = type && (*env)->IsInstanceOf(env, object, type);
    if (type)
        (*env)->DeleteLocalRef(env, type);
    return matches;
}

static jobject element_of(JNIEnv *env, jobject array, size_t index, const char *class_name)
{
    if (!is_instance(env, array, "[Ljava/lang/Object;") ||
        (size_t)(*env)->GetArrayLength(env, array) <= index)
        return NULL;
    jobject element = (*env)->GetObjectArrayElement(env, array, (jsize)index);
    return !java_failed(env) && is_instance(env, element, class_name) ? element : NULL;
}

static bool read_frame(JNIEnv *env, jobjectArray trace, size_t index, struct hotspot_frame *frame)
{
    if (!java_frame_begin(env))
        return false;
    jobject element = element_of(env, trace, index, "java/lang/StackTraceElement");
    frame->class_name = java_string_field(env, element, NULL, "declaringClass");
    frame->method = java_string_field(env, element, NULL, "methodName");
    if (element) {
        jfieldID line =
            (*env)->GetFieldID(env, (*env)->GetObjectClass(env, element), "lineNumber", "I");
        frame->is_native =
            !java_failed(env) && (*env)->GetIntField(env, element, line) == NATIVE_LINE_NUMBER;
    }
    java_frame_end(env);
    if (frame->class_name && frame->method)
        return true;
    free(frame->class_name);
    free(frame->method);
    return false;
}

void hotspot_stack_read(JNIEnv *env, struct hotspot_stack *stack)
{
    jthrowable throwable = java_new_throwable(env);
    jobject backtrace = java_field(env, throwable, NULL, "backtrace", "Ljava/lang/Object;");
    stack->classes = element_of(env, backtrace, BACKTRACE_CLASSES, "[Ljava/lang/Object;");
    jobjectArray trace =
        java_call(env, throwable, "getStackTrace", "()[Ljava/lang/StackTraceElement;");
    stack->count = 0;
    while (stack->count < HOTSPOT_STACK_DEPTH &&
           read_frame(env, trace, stack->count, &stack->frames[stack->count]))
        stack->count++;
}

void hotspot_stack_free(struct hotspot_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        free(stack->frames[i].class_name);
        free(stack->frames[i].method);
    }
    stack->count = 0;
}

jclass hotspot_stack_class(JNIEnv *env, const struct hotspot_stack *stack, size_t index)
{
    jclass type = element_of(env, stack->classes, index, "java/lang/Class");
    AUTO_FREE char *name = java_class_name(env, type);
    /* If the layout is not what we take it for, the class is unknown rather than wrong. */
    return equals(name, stack->frames[index].class_name) ? type : NULL;
}

/* A class whose initialiser overflows the stack is broken for good, for the application too. */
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
 * Throwable's constructor sets the message only after it has filled in the stack, so it is read
 * from that frame's variables. A stream's builder is the one Consumer that the JDK has ready.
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
    jstring message = NULL;
    for (size_t i = 0; frames && !message && i < MESSAGE_DEPTH; i++) {
        jobject locals = java_call(env, element_of(env, frames, i, "java/lang/Object"), "getLocals",
                                   "()[Ljava/lang/Object;");
        message = element_of(env, locals, 1, "java/lang/String");
    }
    return java_string(env, message);
}

static bool is_runtime(const struct hotspot_frame *frame)
{
    return strcmp(frame->class_name, "java.lang.Runtime") == 0;
}

bool hotspot_stack_is_loading(const struct hotspot_frame *frame)
{
    return is_runtime(frame) || starts_with(frame->class_name, "java.lang.ClassLoader") ||
           starts_with(frame->class_name, "jdk.internal.loader.");
}

/* The frames that the VM itself passes over when it looks for the caller. */
static bool only_relays(const struct hotspot_frame *frame)
{
    const char *name = frame->class_name;
    return is_runtime(frame) || strcmp(name, "java.lang.System") == 0 ||
           strcmp(name, "java.lang.reflect.Method") == 0 || starts_with(name, "sun.reflect.") ||
           starts_with(name, "jdk.internal.reflect.") || starts_with(name, "java.lang.invoke.");
}

/* The frame of a method reference is hidden, so what shows is the JDK's class that applied it. */
static bool applies_a_function(const struct hotspot_frame *frame)
{
    const char *name = frame->class_name;
    return strcmp(name, "java.lang.Iterable") == 0 || starts_with(name, "java.util.stream.") ||
           starts_with(name, "java.util.function.") || starts_with(name, "java.util.concurrent.") ||
           (starts_with(name, "java.util.") && !strchr(name + strlen("java.util."), '.'));
}

bool hotspot_stack_caller(JNIEnv *env, const struct hotspot_stack *stack, size_t start,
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
    while (at < stack->count &&
           (only_relays(&stack->frames[at]) || applies_a_function(&stack->frames[at])))
        at++;
    if (at < stack->count) {
        caller->class_name = stack->frames[at].class_name;
        caller->loader = java_loader_of_class(env, hotspot_stack_class(env, stack, at));
    }
    return true;
}
