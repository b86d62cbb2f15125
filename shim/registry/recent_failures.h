/*
 * The last few failures that the application may have caught and ignored, kept to explain a later
 * UnsatisfiedLinkError for a native method. Both functions take the lock themselves.
 */
#pragma once

#include "shim/registry/loader.h"

/*
 * Remembers a failure. If `class_name` is NULL, `text` is a library that the loader failed to load.
 * Otherwise `text` says why JNI_OnLoad could not register that class's native methods.
 */
void recent_failures_add(const struct loader *loader, const char *class_name, const char *text);

/* Returns the latest text for the loader and class, which the caller frees, or NULL. */
char *recent_failures_find(const struct loader *loader, const char *class_name);
