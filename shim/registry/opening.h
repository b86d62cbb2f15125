/*
 * A successful load, as the later steps need it: JNI_OnLoad and dlclose. It never changes and is
 * counted. The table from handle to latest opening takes the lock itself.
 */
#pragma once

#include "shim/registry/registry.h"
#include "shim/registry/seal.h"

struct opening {
    atomic_uint references;
    uint64_t load_id;
    void *handle;
    const void *dynamic; /* of the object behind the handle, or NULL */
    uintptr_t base;
    struct registry_entry *entry; /* NULL for a plain load */
    struct seal *seal;            /* or NULL */
    bool enforcing;
    bool quiet;     /* the VM's or the system's own */
    bool forbidden; /* it is mapped, but its JNI_OnLoad must not run */
    char *path;     /* NULL if unknown */
};

/* Copies `model` and its path, holds its entry and takes its seal. NULL without memory. */
struct opening *opening_new(const struct opening *model);

/* Both accept NULL. */
struct opening *opening_hold(struct opening *opening);
void opening_drop(struct opening *opening);

/* Counts one more open of the handle. A plain opening does not displace a JNI one. */
void opening_remember(struct opening *opening);

/* The handle's latest opening, for the caller to drop; or NULL. */
struct opening *opening_of(void *handle);

/* Counts a close, and returns how many opens there were before it. */
unsigned opening_count_close(void *handle);
