/*
 * Maps a Java class loader to the shim's `struct loader`. Only weak references are kept. Identity
 * hashes are not used, because asking for one changes the hashes that the application sees later.
 * Call inside a local frame, with no lock held and no exception pending.
 */
#pragma once

#include <jni.h>

#include "shim/registry/loader.h"

/*
 * Returns a loader for the caller to release, or NULL if it cannot be read or memory runs out. A
 * null `object` means the boot loader.
 */
struct loader *java_loader_of(JNIEnv *env, jobject object);

/* Returns a local reference to the Java object of a loader, or NULL if it has been collected. */
jobject java_loader_object(JNIEnv *env, const struct loader *loader);

/* Returns java_loader_of for the loader that defined a class. */
struct loader *java_loader_of_class(JNIEnv *env, jclass type);
