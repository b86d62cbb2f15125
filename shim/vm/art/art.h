/*
 * Adapts the shim to Android's ART. From Android 7, every System.load and System.loadLibrary
 * reaches JVM_NativeLoad, which the Android build of the shim exports. Android 5 and 6 have no such
 * function, so their loads are plain ones. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

/* Returns whether ART's loads come through this adapter. */
bool art_is_running(void);

/*
 * Begins a request if this dlopen is for a library of the boot classes, which ART loads without
 * JVM_NativeLoad. Returns the request for the caller to end and free, or NULL. `caller` is the
 * dynamic section of the calling object.
 */
struct request *art_begin_boot_load(const char *name, const void *caller);

/*
 * Call these two around each JNI_OnLoad, passing the result of the first to the second. In the
 * JNI_OnLoad of libopenjdk.so they wrap System.mapLibraryName and the making of stack traces, to
 * record from then on the failures that do not reach JVM_NativeLoad.
 */
JNIEnv *art_before_onload(const struct handle_info *handle_info, JavaVM *vm);
void art_after_onload(JNIEnv *env);
