/*
 * The last few failures that the application may have caught and ignored, kept to explain a later
 * UnsatisfiedLinkError for a native method. The functions take the lock themselves.
 */
#pragma once

#include "shim/registry/loader.h"

/* Remembers why JNI_OnLoad could not register the native methods of a class. */
void recent_failures_add(const struct loader *loader, const char *class_name, const char *text);

/* Remembers a library that `class_name`, which may be NULL, failed to load. */
void recent_failures_add_load(const struct loader *loader, const char *class_name,
                              const char *library);

/*
 * Returns the texts for a loader and class, newest first and NUL-separated, for the caller to free;
 * or NULL. With a NULL class it returns the loader's failed loads, each as "CLASS LIBRARY".
 */
char *recent_failures_find(const struct loader *loader, const char *class_name);
