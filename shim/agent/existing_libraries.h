/* Finds the libraries that a running VM has loaded already. Call with no lock held. */
#pragma once

#include <jni.h>

#include "shim/registry/registry.h"

/*
 * Records the libraries, and registers their owners, without checking them against the policy.
 * Skips a library whose load is still running, or whose loader has been collected or has no class.
 * Loads after `last_load_id` are in the trace already. Call with no exception pending.
 */
void existing_libraries_register(JavaVM *vm, JNIEnv *env, uint64_t last_load_id);

/* In `facts`, `owner` is the loader that asked. It, `class_name` and `api` are NULL if unknown. */
typedef void unowned_visitor(void *context, const struct registry_facts *facts, const char *api,
                             const void *dynamic);

/*
 * Visits the libraries that no class loader owns: those of foreign loads, and those that the hooks
 * did not see being opened, except for the VM's own. `all_plain` adds those that native code
 * opened.
 */
void existing_libraries_each_unowned(bool all_plain, unowned_visitor *visit, void *context);
