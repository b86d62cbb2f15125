/* After the real call: is what was mapped what was checked? Call with no lock held. */
#pragma once

#include "shim/load/load.h"

struct verify_result {
    bool allowed;
    const void *dynamic; /* of the object behind the handle, or NULL */
    uintptr_t base;
};

/*
 * Also brings the index of mapped objects up to date. If the linker did not take the likeliest
 * course, a closure of what it did map is put at the head of the load's chain. A file that has
 * changed, or was not foreseen and is denied, gets an `unchecked_file` warning, and the first such
 * adds its denial to `denial`.
 */
struct verify_result verify_load(struct load *load, void *handle, struct text *denial);
