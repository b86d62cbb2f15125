/* After the real call: is what was mapped what was checked? Call with no lock held. */
#ifndef SHIM_VERIFY_H
#define SHIM_VERIFY_H

#include "shim/load.h"

struct verify_result {
    bool as_checked;
    const void *dynamic; /* of the object behind the handle, or NULL */
    uintptr_t base;
};

/*
 * Also brings the index of mapped objects up to date. Each difference gets an `unchecked_file`
 * warning, and the first is added to `complaint`. A load that no policy covers is as checked.
 */
struct verify_result verify_load(struct load *load, void *handle, struct text *complaint);

#endif
