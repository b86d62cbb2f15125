#include "shim/vm/art/exceptions.h"

#include "shim/linker/image.h"
#include "shim/process/thread.h"
#include "shim/vm/common/java.h"

enum {
    MAX_METHOD_WORDS = 10 /* the size of an ArtMethod, in pointers */
};

static jobject (*real_fill_in_stack_trace)(JNIEnv *, jclass);
static jclass runtime_class;
static const char *load_signature;

/* `frames` holds each frame's method, and then its position, which in a native method is -1. */
static bool starts_in_native_method(JNIEnv *env, jarray frames)
{
    static _Atomic(jclass) array_class;
    if (!java_is_instance(env, frames, sizeof(void *) == 8 ? "[J" : "[I", &array_class))
        return false;
    jsize middle = (*env)->GetArrayLength(env, frames) / 2;
    intptr_t position = 0;
    if (sizeof position == 8)
        (*env)->GetLongArrayRegion(env, frames, middle, 1, (jlong *)&position);
    else
        (*env)->GetIntArrayRegion(env, frames, middle, 1, (jint *)&position);
    return !java_failed(env) && (int32_t)position == -1;
}

/* ART's stack trace holds the frames, and then the class of each, from the thrower outwards. */
static void examine(JNIEnv *env, jobject trace)
{
    static _Atomic(jclass) class_class;
    jclass thrower = java_element(env, trace, 1);
    if (!java_is_instance(env, thrower, "java/lang/Class", &class_class))
        return;
    bool is_native = starts_in_native_method(env, java_element(env, trace, 0));
    jobject loader =
        is_native ? java_field(env, thrower, NULL, "classLoader", "Ljava/lang/ClassLoader;") : NULL;
    if (is_native ? !loader : !(*env)->IsSameObject(env, thrower, runtime_class))
        return;
    jmethodID native_load =
        (*env)->GetStaticMethodID(env, runtime_class, "nativeLoad", load_signature);
    if (native_load)
        (*env)->CallStaticObjectMethod(env, runtime_class, native_load, NULL, loader, NULL);
    java_failed(env);
}

static jobject fill_in_stack_trace(JNIEnv *env, jclass throwable)
{
    jobject trace = real_fill_in_stack_trace(env, throwable);
    /* If a JNI call of the shim throws, that exception seems to have the same thrower. */
    struct thread *thread = thread_self();
    if (!thread->is_in_exception) {
        thread->is_in_exception = true;
        examine(env, trace);
        thread->is_in_exception = false;
    }
    return trace;
}

/* Returns ART's own record of a static method, or NULL. An odd id is an index, and no address. */
static void *const *method_record(JNIEnv *env, jclass type, JNINativeMethod method)
{
    void *id = type ? (*env)->GetStaticMethodID(env, type, method.name, method.signature) : NULL;
    return java_failed(env) || (uintptr_t)id & 1 ? NULL : id;
}

void art_exceptions_watch(JNIEnv *env, jclass runtime, JNINativeMethod native_load)
{
    /* Android 7, which lacks java.time, aborts if a fast native method is registered again. */
    if (!java_find_class(env, "java/time/Duration"))
        return;
    JNINativeMethod wrapper = {(char *)"nativeFillInStackTrace", (char *)"()Ljava/lang/Object;",
                               fill_in_stack_trace};
    jclass throwable = java_find_class(env, "java/lang/Throwable");
    void *const *known = method_record(env, runtime, native_load);
    void *const *wanted = method_record(env, throwable, wrapper);
    /* JNI cannot tell which function a method is bound to. Its place in the record varies by
     * release, so find the place in nativeLoad's record. The function must then lie in ART's own
     * library. */
    size_t word = 0;
    while (known && word < MAX_METHOD_WORDS && known[word] != native_load.fnPtr)
        word++;
    if (!known || !wanted || word == MAX_METHOD_WORDS ||
        image_dynamic_at(wanted[word]) != image_dynamic_at(*env))
        return;
    real_fill_in_stack_trace = wanted[word];
    runtime_class = runtime;
    load_signature = native_load.signature;
    (*env)->RegisterNatives(env, throwable, &wrapper, 1);
    java_failed(env);
}
