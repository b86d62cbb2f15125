/* Explaining a native method that the VM could not bind. Call with no lock held. */
#pragma once

#include "shim/registry/loader.h"

/* Stands for a "Java_" symbol, with or without the argument types that may follow its name. */
uint64_t unbound_hash(const char *symbol);

/*
 * Warns, unless the signs are that the method is bound and threw the error itself. `missed` is the
 * unbound_hash of the symbol that this thread last looked up in vain.
 */
void unbound_explain(const char *class_name, const char *method, const struct loader *loader,
                     uint64_t missed);
