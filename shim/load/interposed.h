/* A library whose calls to its own functions go to another's. Call with no lock held. */
#pragma once

#include "lib/resolver/closure.h"

/* For the new files of a load that returned `handle`. It may clear dlerror. */
void interposed_warn(uint64_t load_id, const struct closure *closure, bool jni, void *handle,
                     const char *vm_directory);
