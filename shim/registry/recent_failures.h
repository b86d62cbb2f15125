/*
 * The last few failures that an application may have swallowed, to explain an unbound method later.
 * These take the lock themselves.
 */
#pragma once

#include "shim/registry/loader.h"

/*
 * With a NULL `class_name`, `text` names a library that the loader failed to load. Otherwise it
 * says why JNI_OnLoad could not bind that class, which is known without its package.
 */
void recent_failures_add(const struct loader *loader, const char *class_name, const char *text);

/* The latest such text, for the caller to free; or NULL. */
char *recent_failures_find(const struct loader *loader, const char *class_name);
