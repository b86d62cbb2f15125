/*
 * The ART adapter. From Android 7 every System.load and System.loadLibrary reaches JVM_NativeLoad,
 * which the Android build exports. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

/* Whether the VM's loads come through this adapter. */
bool art_is_running(void);

/*
 * ART loads the boot classes' own libraries without JVM_NativeLoad. If this dlopen is one of those,
 * begins a request in `room`, for the caller to end. `caller` is a dynamic section.
 */
void art_begin_own_load(struct request *room, const char *name, const void *caller);

/* java_loader_of, for ART. */
struct loader *art_loader_of(JNIEnv *env, jobject object);

/* Records a library that the class loader did not find. `message` may be NULL. */
void art_record_not_found(const struct request *request, const char *message);

/* Records a load that ART decided without the linker. `error` is its text; NULL for success. */
void art_record_own_decision(const struct request *request, const char *error, uint64_t started);
