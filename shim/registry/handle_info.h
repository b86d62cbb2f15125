/*
 * A successful load, as the later steps need it: JNI_OnLoad and dlclose. It never changes and is
 * counted. The table from handle to latest opening takes the lock itself.
 */
#pragma once

#include "shim/registry/registry.h"

struct handle_info {
    atomic_uint references;
    uint64_t load_id;
    void *handle;
    const void *dynamic; /* of the object behind the handle, or NULL */
    uintptr_t base;
    struct registry_entry *entry; /* NULL for a plain load */
    struct seal *seal;            /* the pinned files, as they were when the load was verified */
    bool enforcing;
    bool quiet;       /* the VM's or the system's own */
    bool forbidden;   /* it is mapped, but its JNI_OnLoad must not run */
    const char *path; /* NULL if unknown */
};

/* Copies `model` and its path, holds its entry and seals the pinned files. NULL without memory. */
struct handle_info *handle_info_new(const struct handle_info *model, const struct closure *closure);

/*
 * The path of a pinned file that has been written to since, or NULL; one that has moved is not
 * seen. A mapping follows its file, so such a write changes the code that JNI_OnLoad will run.
 */
const char *handle_info_find_rewritten(const struct handle_info *handle_info);

/* Both accept NULL. */
struct handle_info *handle_info_hold(struct handle_info *handle_info);
void handle_info_drop(struct handle_info *handle_info);

/* Counts one more open of the handle. A plain opening does not displace a JNI one. */
void handle_info_remember(struct handle_info *handle_info);

/* The handle's latest opening, for the caller to drop; or NULL. */
struct handle_info *handle_info_of(void *handle);

/* Counts a close, and returns how many opens there were before it. */
unsigned handle_info_count_close(void *handle);
