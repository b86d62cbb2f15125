/*
 * An index of the objects that are mapped in the process. It follows the linker's list, and
 * remembers which file each object came from, even after that file is deleted or replaced.
 */
#pragma once

#include "lib/base/text_buffer.h"
#include "shim/linker/backing_file.h"

struct mapped_object {
    uint64_t sequence; /* increases in load order, and is never reused */
    uintptr_t base;
    const void *dynamic;
    struct mapped_object *previous, *next; /* in load order */
    struct mapped_object *loader;          /* the object whose DT_NEEDED brought it in, or NULL */
    const char *name;                      /* as the linker spells it */
    const char *absolute_name;             /* `name` made absolute, with its links unresolved */
    const char *soname, *rpath, *runpath;  /* each may be NULL */
    char *needs;                           /* its DT_NEEDED and filter names, NUL-separated */
    bool no_default_dirs;                  /* DF_1_NODEFLIB */
    struct file_id id;
    struct file_stamp stamp;
    char *path;              /* the real path, or NULL until it is needed */
    char *digest;            /* the SHA-256 that the policy checked, or NULL */
    struct text search_path; /* glibc: what dlinfo reported, or empty until it is asked */
    bool is_startup;         /* the object was mapped before the shim could run */
    bool foreign;  /* the object is in a dlmopen namespace, so is not found by name or id */
    bool global;   /* the object was opened with RTLD_GLOBAL */
    bool judged;   /* the policy has been applied to the object, possibly late */
    bool verified; /* a load through the hooks has been matched to the object */
    bool refused;  /* the object's load was refused too late, and it could not be unmapped */
    intptr_t namespace_id; /* bionic: the object's namespace, which the linker does not reveal */
    void *handle;          /* what dlopen returned, on bionic or in a foreign load; or NULL */
    bool in_scope;         /* a temporary mark for scope.c */

    /* The remaining fields are private to mapped.c. */
    struct mapped_name *names;
    struct table_node by_dynamic, by_id;
    uint64_t last_seen; /* the number of the last refresh that found the object */
};

/* Updates the index from the linker's list. Returns false if memory runs out. Hold no lock. */
bool mapped_refresh(void);

/* Returns the highest sequence number given out so far. Takes the lock. */
uint64_t mapped_newest(void);

/* Returns an object's real path, for the caller to free, or NULL. Takes the lock. */
char *mapped_real_path(const void *dynamic);

/* Returns the object mapped from a file; its `dynamic` is NULL if there is none. Takes the lock. */
struct image mapped_image_of(const struct file_id *id);

/* The functions below need the lock, and an object that they return is valid only under it. */
size_t mapped_count(void);
struct mapped_object *mapped_program(void);
struct mapped_object *mapped_by_dynamic(const void *dynamic);
struct mapped_object *mapped_by_id(const struct file_id *id);

/* Returns the object that the linker would reuse for this name, or NULL. */
struct mapped_object *mapped_by_name(const char *name);

/* Returns the first object with a higher sequence number, or NULL. */
struct mapped_object *mapped_after(uint64_t sequence);

/* Follows `loader` up from a dependency to the object that was loaded in its own right. */
const struct mapped_object *mapped_root_of(const struct mapped_object *object);

/* Returns a copy for use without the lock. Its strings are valid while the object is mapped. */
struct object_info mapped_object_info(const struct mapped_object *object);

/* Records that the linker now knows the object by one more name. */
void mapped_add_name(struct mapped_object *object, const char *name);

/* Records that the object's load is over, so that no later object counts as its dependency. */
void mapped_mark_verified(struct mapped_object *object);

/* Records which file the object came from, on better evidence than a stat of its name. */
void mapped_identify(struct mapped_object *object, const struct file_id *id,
                     const struct file_stamp *stamp, const char *path);
