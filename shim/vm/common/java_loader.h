/*
 * From a Java class loader to the shim's own record of it. Only weak references are kept, and no
 * identity hash is asked for, as that would change the hashes that the application sees later.
 * The rules of java.h apply; call inside a frame.
 */
#pragma once

#include <jni.h>

#include "shim/registry/loader.h"

/* For the caller to drop; NULL on failure. A null `object` is the boot loader. */
struct loader *java_loader_of(JNIEnv *env, jobject object);

/* The same, for the loader that defined a class on HotSpot. */
struct loader *java_loader_of_class(JNIEnv *env, jclass type);
