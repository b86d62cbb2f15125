/*
 * Reads Java objects through JNI, cleanly under -Xcheck:jni. These functions read fields and call
 * only the JDK's own methods, so no application code runs on the shim's behalf.
 *
 * Call them with no lock held and, unless stated, no exception pending. On failure they return NULL
 * and leave no exception. A NULL object gives NULL, so calls can be chained. Returned objects are
 * local references, and the caller frees returned C strings.
 */
#pragma once

#include <jni.h>

#include "lib/base/text_buffer.h"

/* Returns this thread's JNIEnv, or NULL if the thread has none or `vm` is an incomplete mock. */
JNIEnv *java_env_of(JavaVM *vm);

/* Push and pop a frame of local references. */
bool java_frame_begin(JNIEnv *env);
void java_frame_end(JNIEnv *env);

/* Push and pop a local frame, and set any pending exception aside between the two calls. */
bool java_suspend(JNIEnv *env, jthrowable *pending);
void java_resume(JNIEnv *env, jthrowable pending);

/* Clears the pending exception, and returns whether there was one. */
bool java_failed(JNIEnv *env);

jclass java_find_class(JNIEnv *env, const char *name);
jthrowable java_new_throwable(JNIEnv *env);

/* These two keep the class `name` in `*cache` for ever, so it must be a class of the JDK. */
jclass java_cached_class(JNIEnv *env, const char *name, _Atomic(jclass) *cache);
bool java_is_instance(JNIEnv *env, jobject object, const char *name, _Atomic(jclass) *cache);

/* Returns an element of `array`, if that is an array of objects and long enough. */
jobject java_element(JNIEnv *env, jobject array, size_t index);

/* Look up or read a field that the class `owner` declares. NULL means the object's own class. */
jfieldID java_field_id(JNIEnv *env, jobject object, const char *owner, const char *name,
                       const char *type);
jobject java_field(JNIEnv *env, jobject object, const char *owner, const char *name,
                   const char *type);
jobject java_static_field(JNIEnv *env, const char *owner, const char *name, const char *type);

/* Call a method that returns an object. java_call also accepts void, and one object argument. */
jobject java_call(JNIEnv *env, jobject object, const char *name, const char *signature, ...);
jobject java_call_static(JNIEnv *env, const char *owner, const char *name, const char *signature);

/* Convert a Java string to standard UTF-8, not to JNI's modified form. */
char *java_string(JNIEnv *env, jstring string);
char *java_string_field(JNIEnv *env, jobject object, const char *owner, const char *name);

/* Returns the name of a class with dots, as in "com.example.Foo". */
char *java_class_name(JNIEnv *env, jclass type);

/* Return the system properties, and the value of one of them. */
jobject java_properties(JNIEnv *env);
char *java_property(JNIEnv *env, jobject properties, const char *name);

/* Returns the JAR or directory that a class came from. Works on HotSpot only. */
char *java_class_source(JNIEnv *env, jclass type);

/* Returns whether a class is part of reflection or of method handles. */
bool java_is_reflection(const char *class_name);

/* Shortens the name of a generated class to that of the class whose source has the call:
 * "App$$Lambda/0x7f" becomes "App". Returns false if `name` does not contain that class. */
bool java_strip_generated_name(char *name);

/* Adds "CLASS: MESSAGE" of an exception to `out`, and of any innermost cause to `cause`. */
void java_describe(JNIEnv *env, jthrowable exception, struct text *out, struct text *cause);

/* Applies java_describe to the pending exception, which stays. Returns false if there is none. */
bool java_describe_pending(JNIEnv *env, struct text *out, struct text *cause);

/* A java_stack holds the innermost frames of a thread. frames[0] is the native method that is
 * running. */
struct java_stack {
    struct java_stack_frame {
        char *class_name;
        char *method;
        bool is_native;
    } frames[32];
    size_t count;         /* 0 if the stack cannot be read */
    bool is_complete;     /* whether `frames` reaches the thread's outermost frame */
    jthrowable throwable; /* the object from which the frames were read */
    jobjectArray trace;   /* its StackTraceElements */
};

#define AUTO_JAVA_STACK __attribute__((cleanup(java_stack_free)))

/* Reads this thread's stack. Call inside a local frame. */
void java_stack_read(JNIEnv *env, struct java_stack *stack);
void java_stack_free(struct java_stack *stack);

/* Returns the name of the source file of one frame, which the caller frees. */
char *java_stack_file(JNIEnv *env, const struct java_stack *stack, size_t index);
