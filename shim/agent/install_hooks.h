/*
 * Installs the hooks in a VM that was started without LD_PRELOAD. An agent is not in the global
 * scope, so no other object binds to its hooks by itself. Call with no lock held and no exception
 * pending.
 */
#pragma once

#include <jni.h>
#include <stdbool.h>

/*
 * Redirects the dl* imports of every object, now and after each later dlopen. A dlopen from a new
 * library's constructor, or through a pointer taken earlier, is not seen. Given an `env`, also
 * wraps the native methods that the VM has already bound. Returns false if the VM's loads cannot be
 * seen.
 */
bool install_hooks(JNIEnv *env);
