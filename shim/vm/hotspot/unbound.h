/* Explaining a native method that the VM could not bind. The rules of java.h apply. */
#pragma once

#include "shim/vm/hotspot/stack.h"

/* Stands for a "Java_" symbol, with or without the argument types that may follow its name. */
uint64_t unbound_hash(const char *symbol);

/*
 * Warns, unless the signs are that the method is bound and threw the error itself. `missed` is the
 * unbound_hash of the symbol that this thread last looked up in vain.
 */
void unbound_explain(JNIEnv *env, jclass type, const struct hotspot_frame *frame,
                     const struct loader *loader, uint64_t missed);
