/*
 * Notices the exceptions that may be an UnsatisfiedLinkError, by wrapping the native method that
 * fills in every stack trace. For each that comes from an app's native method, or from the Java
 * code of java.lang.Runtime, it calls Runtime.nativeLoad with a null path, while the thread's
 * `is_in_exception` is set. The loader in that call is the native method's, or else null.
 *
 * The detour is needed because the wrapped method is @FastNative: while it runs, the garbage
 * collector waits for the thread, which therefore must not wait for the linker's lock. Inside
 * nativeLoad, and so in JVM_NativeLoad, a thread may block.
 */
#pragma once

#include <jni.h>

/* Call once as ART starts, inside a local frame, with the class and the entry with which nativeLoad
 * was registered. Does nothing before Android 8, or if ART's methods do not look as expected. */
void art_exceptions_watch(JNIEnv *env, jclass runtime, JNINativeMethod native_load);
