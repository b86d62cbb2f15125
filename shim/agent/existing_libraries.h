/* Records the libraries that a VM loaded before the attach, and registers their owners. */
#pragma once

#include <jni.h>
#include <stdint.h>

/*
 * Skips a library whose load is still running, or whose loader has been collected or has no class.
 * Loads after `last_load_id` are in the trace already. The libraries are not checked against the
 * policy. Call with no lock held and no exception pending.
 */
void existing_libraries_register(JavaVM *vm, JNIEnv *env, uint64_t last_load_id);
