/*
 * Reading Java objects through JNI without running any of the application's code, and cleanly
 * under -Xcheck:jni. Call with no lock held and, unless it says otherwise, no exception pending.
 * A failure gives NULL and leaves none; a NULL argument gives NULL, so calls can be chained.
 * Objects are local references, and strings are the caller's to free.
 */
#pragma once

#include <jni.h>

#include "lib/base/text.h"

/* This thread's. NULL if it has none, or if a host's stand-in for a VM cannot say. */
JNIEnv *java_env_of(JavaVM *vm);

/* Brackets a stretch of calls, and frees the local references made inside it. */
bool java_frame_begin(JNIEnv *env);
void java_frame_end(JNIEnv *env);

/* Clears the exception that the last call left, and says whether there was one. */
bool java_failed(JNIEnv *env);

jclass java_find_class(JNIEnv *env, const char *name);

/*
 * A field or a method, as `owner` declares it; NULL for the object's class. java_call passes on one
 * object if the signature has an argument.
 */
jobject java_field(JNIEnv *env, jobject object, const char *owner, const char *name,
                   const char *type);
jobject java_static_field(JNIEnv *env, const char *owner, const char *name, const char *type);
jobject java_call(JNIEnv *env, jobject object, const char *name, const char *signature, ...);
jobject java_call_static(JNIEnv *env, const char *owner, const char *name, const char *signature);

/*
 * java_field for a field that every load reads. `*id` starts as NULL and saves the look-up; the
 * class must be one of the VM's own, which are never unloaded.
 */
jobject java_known_field(JNIEnv *env, jobject object, _Atomic(jfieldID) *id, const char *owner,
                         const char *name, const char *type);

/* A new java.lang.Throwable. */
jthrowable java_new_throwable(JNIEnv *env);

/* In UTF-8 proper, not JNI's modified form. */
char *java_string(JNIEnv *env, jstring string);
char *java_string_field(JNIEnv *env, jobject object, const char *owner, const char *name);

/* "com.example.Foo" */
char *java_class_name(JNIEnv *env, jclass type);

/*
 * Cuts the name of a class that was generated to make a call, such as "App$$Lambda/0x7f", down to
 * that of the class whose source has the call. False if the name does not hold that.
 */
bool java_keep_written_name(char *name);

/* Like java_frame_begin and java_frame_end, and a pending exception is set aside between them. */
bool java_suspend(JNIEnv *env, jthrowable *pending);
void java_resume(JNIEnv *env, jthrowable pending);

/* Adds "CLASS: MESSAGE" to `out`, and the same of its innermost cause, if it has one, to `cause`.
 */
void java_describe(JNIEnv *env, jthrowable exception, struct text *out, struct text *cause);

/* If an exception is pending, does that, leaves it pending and returns true. */
bool java_describe_pending(JNIEnv *env, struct text *out, struct text *cause);
