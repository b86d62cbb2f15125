/*
 * What JNI_OnLoad and dlclose need to know about the load that returned a handle. A handle_info is
 * immutable and reference-counted. The functions take the lock themselves.
 */
#pragma once

#include "shim/registry/registry.h"

struct handle_info {
    atomic_uint references;
    uint64_t load_id;
    void *handle;
    const void *dynamic; /* the dynamic section of the handle's object, or NULL */
    uintptr_t base;
    struct registry_entry *entry;     /* NULL unless a class loader owns the library */
    struct pinned_file *pinned_files; /* the files that a sha256 rule allowed */
    bool enforcing;
    bool is_vm_or_system;
    bool forbidden;   /* The library was refused after it was mapped, so JNI_OnLoad must not run. */
    const char *path; /* the library's real path, or NULL if unknown */

    /* These fields describe a foreign load, for `jniguard status`. */
    const char *api;
    const char *class_name;
    struct loader *loader;
    uint64_t loaded_at;
};

/* Returns a copy of `model` that also remembers the closure's pinned files, or NULL. */
struct handle_info *handle_info_new(const struct handle_info *model, const struct closure *closure);

/*
 * Returns the path of a pinned file that has been written to since the load, or NULL. A write
 * shows through the mapping, and so changes the code that JNI_OnLoad runs. A renamed file is
 * missed.
 */
const char *handle_info_find_rewritten(const struct handle_info *info);

/* Add or release a reference. Both functions accept NULL. */
struct handle_info *handle_info_retain(struct handle_info *info);
void handle_info_release(struct handle_info *info);

/* Counts an open of `handle`. `info` describes the load, and is NULL for RTLD_NOLOAD. */
void handle_info_count_open(void *handle, struct handle_info *info);

/* Counts a dlclose of `handle`, and returns the handle's open count before the close. */
unsigned handle_info_count_close(void *handle);

/* Returns the latest load of `handle`, for the caller to release, or NULL. */
struct handle_info *handle_info_of(void *handle);
