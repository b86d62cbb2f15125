/* Faults that do not stop a load, but will or may hurt later. Call with no lock held. */
#pragma once

#include "shim/registry/opening.h"

/*
 * The files of the closure that are mapped already. `by_descriptor`: the first name is only a
 * label.
 */
void warnings_of_mapped(uint64_t load_id, const struct closure *closure, bool by_descriptor);

/* The imports that a lazy JNI load has left unbound. `opening` is NULL without memory. */
void warnings_of_imports(uint64_t load_id, const struct closure *closure, void *handle,
                         const struct opening *opening);
