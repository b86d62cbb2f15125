/* Faults that do not stop a load, but will or may hurt later. Call with no lock held. */
#pragma once

#include "lib/resolver/closure.h"

/*
 * The files of the closure that are mapped already. `by_descriptor`: the first name is only a
 * label.
 */
void warnings_of_mapped(uint64_t load_id, const struct closure *closure, bool by_descriptor);

struct finished_load {
    uint64_t id;
    bool jni;
    int flags;
    const struct closure *closure;
    void *handle;
    const char *vm_directory;
};

/* Imports left unbound, calls that go astray, and signal handlers taken. It may clear dlerror. */
void warnings_of_loaded(const struct finished_load *load);
