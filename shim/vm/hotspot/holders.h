/*
 * Finds what keeps a class loader alive, by walking the heap with JVMTI. The walk pauses the whole
 * VM, so it runs only on request. Call on a Java thread, with no lock held and no exception
 * pending.
 */
#pragma once

#include <jni.h>

#include "shim/registry/registry.h"

struct holder holders_find(JNIEnv *env, const struct loader *loader);

/*
 * Calls holders_find for the owner of a library that another loader wants, but only under `jniguard
 * explain`, and once for a series of conflicts with one owner. Both arguments may be NULL.
 */
struct holder holders_of_owner(JNIEnv *env, const struct registry_facts *library);
