/*
 * The platform's real dynamic linker: linker.c, and one more file for each C library. Nothing here
 * may be called with the lock held, and all of it works before the shim's constructor.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "shim/linker/image.h"

enum {
    LINKER_DEEPBIND = 8 /* glibc's RTLD_DEEPBIND, which puts a library's own symbols first */
};

/* One call of dlopen or a relative of it. */
struct open_call {
    const char *name;
    int flags;
    const void *caller;
    bool names_space;  /* else it is the caller's */
    intptr_t space;    /* the namespace; 0 is the one that the shim lives in */
    bool out_of_sight; /* the index of mapped objects does not cover that namespace */
    bool caller_out_of_sight;
    bool maps_anew; /* even if the file is mapped already */

    bool skips_wrappers; /* the caller has asked for the C library's own function */
    bool is_extended;    /* dlmopen or android_dlopen_ext */

    /* android_dlopen_ext. */
    const void *extension; /* the caller's, and valid only during the call */
    bool by_descriptor;    /* then `name` is only a label */
    int fd;
    uint64_t offset;
};

/* Makes the C library fit for use in a load that a program's pre-initialiser asks for. */
void linker_start_libc(void);

/* Makes the call. The linker may see the shim as the caller. */
void *linker_open(const struct open_call *call);

/* The function that a stub jumps to, to make the call from the real caller. */
void *linker_open_target(const struct open_call *call);
void *linker_symbol_target(void);

/* These go through any interposer that is chained behind the shim, as the host's call would. */
void *linker_symbol(void *handle, const char *name);
int linker_close(void *handle);
char *linker_error(void);

/* For a shim that was loaded late: calls go on to whatever the host's own calls reached before. */
void linker_chain_to(void *global_scope);

/* These serve the shim's own needs, and no other interposer sees them. */
void *linker_own_open(const char *name, int flags);
void *linker_own_symbol(void *handle, const char *name);
void linker_own_close(void *handle);

/* Returns the result of one of those, and takes away the error that goes with NULL. */
void *linker_quietly(void *result);

/* Where a lazy call by an object of that load would go, or NULL. It would run an ifunc's resolver.
 */
void *linker_lazy_target(void *handle, const char *symbol);

/* The handle of the object with this dynamic section, or NULL. Not on bionic. */
void *linker_handle_of(const void *dynamic);

/* Visits the mapped objects in load order, from inside image_with_list_locked. */
void linker_each_object(image_visit *visit, void *context);

/* The same for the objects of glibc's other namespaces. */
void linker_each_foreign_object(image_visit *visit, void *context);

/* The dynamic section of the last object that the process started with, or NULL if unknown. */
const void *linker_last_startup_object(void);

/*
 * Whether an object has come since then from outside /lib and /usr/lib. For the end of a process
 * that has called no hook: it takes no lock and does not allocate.
 */
bool linker_has_unusual_object(void);

/*
 * linker_each_object for those after the first `known`, if it is certain that none of the `known`
 * has gone since `*mark` was last set, which 0 denies. Else it is false and visits none. It sets
 * `*mark`.
 */
bool linker_each_later_object(size_t known, uint64_t *mark, image_visit *visit, void *context);

/*
 * Visits at least the objects that come before the C library, and that library. It needs no lock
 * of ours, and calls nothing that a host can wrap.
 */
void linker_each_first_object(image_visit *visit, void *context);

/* Whether the object is the C library or a part of it, and the name that opens that library. */
bool linker_is_libc(const struct image *image);
void *linker_libc_function(const char *name); /* its own definition, or NULL */
extern const char linker_libc_name[];
extern const char linker_libc_parts[][16]; /* its other libraries, up to an empty name */

/* Whether asking for a mapped object's SONAME finds it, whatever its file is called. */
extern const bool linker_matches_sonames;

/* The platform has libraries of its own, and namespaces that the resolver knows only in part. */
extern const bool linker_is_android;

/* What the dlsym stub jumps to. NULL until the first call has looked it up. */
extern void *_Atomic linker_next_dlsym;

/*
 * The rest is between the files of this module. Load a member before calling it: GCC reads an
 * atomic pointer plainly when it is called in place.
 */
struct linker_functions {
    struct linker_function_set {
        void *(*_Atomic open)(const char *, int);
        void *_Atomic open_extended;
        void *(*_Atomic symbol)(void *, const char *);
        void *(*_Atomic versioned_symbol)(void *, const char *, const char *); /* glibc */
        int (*_Atomic close)(void *);
        char *(*_Atomic error)(void);
    } own, next; /* the C library's, and the next after the shim: the same, unless one is chained */
};

/* RTLD_DEFAULT would search the same, but would pin the defining library in memory. Or NULL. */
void *linker_global_scope(void);

/* Looks them up at the first call. Racing threads store the same values. */
struct linker_functions *linker_functions(void);
void linker_find_functions(struct linker_functions *found);
