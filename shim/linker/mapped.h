/*
 * An index of the objects mapped in the process. It follows the
 * linker's list, and remembers which file each object came from after that file is deleted or
 * replaced.
 *
 * Call mapped_refresh with no lock held; the next three take it. The rest needs
 * the lock, and an object that it returns is valid until the lock is released.
 */
#pragma once

#include "lib/base/file.h"
#include "lib/base/table.h"
#include "shim/linker/identity.h"

struct mapped_object {
    uint64_t sequence; /* rises in load order */
    uintptr_t base;
    const void *dynamic;
    struct mapped_object *previous, *next; /* in load order */
    struct mapped_object *loader;          /* whose DT_NEEDED brought it in, or NULL */
    const char *name;                      /* the linker's spelling */
    const char *absolute_name;             /* against the directory that was current then */
    const char *soname;                    /* these three may be NULL */
    const char *rpath;
    const char *runpath;
    const char *needs; /* DT_NEEDED and filter names, back to back, then an empty one */
    bool no_default_dirs;
    struct file_id id;
    struct file_stamp stamp;
    char *path;        /* real; NULL until someone has needed it */
    char *digest;      /* as it was checked, or NULL */
    char *search_path; /* glibc: the linker's answer, once it has been asked; else NULL */
    bool is_startup;   /* the linker mapped it before the shim could run */
    bool foreign;      /* of another glibc namespace: no name or file leads to it */
    bool global;       /* it was opened with RTLD_GLOBAL */
    bool in_scope;     /* scope.c's mark, while it holds the lock */
    bool judged;       /* it has been put to the policy */
    bool verified;     /* some load has accounted for it */
    bool refused;      /* its load was refused after the fact, and could not unmap it */
    intptr_t space;    /* these two are for bionic, whose linker tells neither */
    void *handle;

    /* The index's own. */
    struct mapped_name *names;
    struct table_node by_dynamic;
    struct table_node by_id;
    uint64_t listed; /* the last refresh that found it */
    char strings[];
};

/* Catches up with the linker. False if memory ran out and the index lacks an object. */
bool mapped_refresh(void);

/* The highest sequence so far, whichever thread's refresh gave it. */
uint64_t mapped_newest(void);

/* The real path of the object with this dynamic section, for the caller to free; or NULL. */
char *mapped_real_path(const void *dynamic);

/* The object that came from this file, while a handle keeps it. Its `dynamic` is NULL if none did.
 */
struct image mapped_image_of(const struct file_id *id);

size_t mapped_count(void);

/* The first object with a higher sequence, or NULL. */
struct mapped_object *mapped_after(uint64_t sequence);

/* The object whose load brought this one in: itself, unless it came as a dependency. */
const struct mapped_object *mapped_root_of(const struct mapped_object *object);

struct mapped_object *mapped_program(void);
struct mapped_object *mapped_by_dynamic(const void *dynamic);
struct mapped_object *mapped_by_id(const struct file_id *id);

/* A copy for use without the lock. Its strings last while the object is mapped. */
struct sighting mapped_sighting(const struct mapped_object *object);

/* The object that the linker would reuse for this name. */
struct mapped_object *mapped_by_name(const char *name);

/* Notes that the linker now knows the object by this name too. */
void mapped_add_name(struct mapped_object *object, const char *name);

/* Marks it as verified. Its load is over, so no later object is one that it brought in. */
void mapped_conclude(struct mapped_object *object);

/* Records which file the object came from, on better evidence than its name. */
void mapped_identify(struct mapped_object *object, const struct file_id *id,
                     const struct file_stamp *stamp, const char *path);
