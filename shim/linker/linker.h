/*
 * Calls the platform's real dl* functions, which the shim's hooks hide, and walks the linker's list
 * of objects. linker.c has the common part, and linker_LIBC.c the rest. All of it works before the
 * shim's constructor has run. Call with the shim's lock not held.
 */
#pragma once

#include <stdatomic.h>

#include "shim/linker/image.h"

enum {
    LINKER_DEEPBIND = 8 /* glibc's RTLD_DEEPBIND, which puts a library's own symbols first */
};

/* One call of dlopen, dlmopen or android_dlopen_ext. */
struct open_call {
    const char *name;
    int flags;
    const void *caller;  /* the return address */
    bool is_extended;    /* the function is dlmopen or android_dlopen_ext */
    bool skips_wrappers; /* the host asked dlsym for the C library's own function */
    bool forces_mapping; /* the linker maps the file even if it is mapped already */

    bool has_namespace;      /* the call names a linker namespace, instead of using its caller's */
    intptr_t namespace_id;   /* the namespace to load into; 0 is the shim's own */
    bool in_other_namespace; /* glibc: the library goes where the shim cannot verify it */
    bool caller_in_other_namespace; /* glibc: the calling code was loaded by dlmopen */

    const void *extension; /* the caller's android_dlextinfo, valid only during the call */
    bool by_descriptor;    /* the library is in `fd` at `offset`, and `name` is only a label */
    int fd;
    uint64_t offset;
};

/*
 * Pointers to the real functions. Call one through atomic_load, because GCC does not read an atomic
 * pointer atomically when it is called directly.
 */
struct linker_function_set {
    void *(*_Atomic open)(const char *, int);
    void *_Atomic open_extended;
    void *(*_Atomic symbol)(void *, const char *);
    void *(*_Atomic versioned_symbol)(void *, const char *, const char *); /* glibc only */
    int (*_Atomic close)(void *);
    char *(*_Atomic error)(void);
};

struct linker_functions {
    struct linker_function_set real; /* the C library's own */
    struct linker_function_set next; /* `real`, unless another interposer follows the shim */
};

/* Returns the functions, which linker_find_functions finds. Racing threads store equal values. */
struct linker_functions *linker_functions(void);
void linker_find_functions(struct linker_functions *found);

/* These make a call for the host, through any interposer that follows the shim. */
void *linker_symbol(void *handle, const char *name);
int linker_close(void *handle);
char *linker_error(void);

/* These return the function that a stub jumps to, so that the linker sees the true caller. */
void *linker_open_target(const struct open_call *call);
void *linker_symbol_target(void);

/* The dlsym stub jumps straight to this address. It is NULL until linker_functions has run. */
extern void *_Atomic linker_next_dlsym;

/* These make a call for the shim's own needs, which no other interposer sees. */
void *linker_real_dlopen(const char *name, int flags);
void *linker_real_dlsym(void *handle, const char *name);
void linker_real_dlclose(void *handle);

/* Returns `result`. If it is NULL, first clears the dlerror that the failed call has left. */
void *linker_drop_error(void *result);

/* Runs libc's constructor on Android, if a program's DT_PREINIT_ARRAY calls dlopen before it. */
void linker_start_libc(void);

/* Makes a shim that was attached late pass calls on to the functions that the host used before. */
void linker_chain_to(void *global_scope);

/* Returns dlopen(NULL). Unlike RTLD_DEFAULT, a dlsym on it keeps no library from being unloaded. */
void *linker_global_scope(void);

/* Returns where lazy binding would send a call from `handle`, or NULL. Runs an ifunc's resolver. */
void *linker_lazy_target(void *handle, const char *symbol);

/* Returns the handle of the object with this dynamic section, or NULL. bionic lacks this. */
void *linker_handle_of(const void *dynamic);

/* Visits the mapped objects in load order. Call inside image_with_list_locked. */
void linker_each_object(image_visit *visit, void *context);

/* Visits the objects in glibc's dlmopen namespaces. Call inside image_with_list_locked. */
void linker_each_foreign_object(image_visit *visit, void *context);

/* Visits at least the C library and the objects before it. Calls nothing that a host can wrap. */
void linker_each_through_libc(image_visit *visit, void *context);

/* glibc: the dynamic section of the last object that the process started with; or NULL. */
extern const void *linker_last_startup_object;

/*
 * Returns whether an object from outside /lib and /usr/lib has been loaded since start-up. Meant
 * for the exit of a process that has called no hook, so it takes no lock and does not allocate.
 */
bool linker_has_unusual_object(void);

/* Returns whether the object is the C library, or a part of it such as libdl or the linker. */
bool linker_is_libc(const struct image *image);

/* Returns the C library's own definition of a function, from its symbol table; or NULL. */
void *linker_libc_function(const char *name);

/* The names that open the C library and then its other parts. An empty name ends the array. */
extern const char linker_libc_names[][16];

extern const bool linker_is_android;
