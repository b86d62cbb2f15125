/* Finds the libraries that no class loader owns, such as those of JNA. Call with no lock held. */
#pragma once

#include "shim/registry/registry.h"

/* In `facts`, `owner` is the loader that asked. It, `class_name` and `api` are NULL if unknown. */
typedef void unowned_visitor(void *context, const struct registry_facts *facts, const char *api,
                             const void *dynamic);

/*
 * Visits the libraries of foreign loads, and those that the hooks did not see being opened, except
 * for the VM's own. With `all_plain`, it also visits those that native code was seen to open.
 */
void unowned_libraries_each(bool all_plain, unowned_visitor *visit, void *context);
