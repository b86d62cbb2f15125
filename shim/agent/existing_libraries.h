/* Adds the libraries that a VM loaded before the attach to the registry, with their owners. */
#pragma once

#include <jni.h>

/*
 * Skips a library whose load is still running, or whose loader has been collected or has no class.
 * The libraries are not checked against the policy. Call with no lock held and no exception
 * pending.
 */
void existing_libraries_register(JavaVM *vm, JNIEnv *env);
