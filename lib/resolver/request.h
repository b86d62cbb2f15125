/* The resolver's input: one call of dlopen, and the state of the process that makes it. */
#pragma once

#include <stddef.h>

#include "lib/base/file.h"

/* An ELF object whose search paths apply to a load. A string that the object lacks is NULL. */
struct resolver_object {
    const char *origin; /* the value of $ORIGIN */
    const char *rpath;
    const char *runpath;
    bool no_default_dirs;                 /* DF_1_NODEFLIB */
    const struct resolver_object *loader; /* the object whose DT_NEEDED brought this object in */
};

/* An object that is mapped already, and that the linker would reuse. */
struct resolver_mapped {
    char *path; /* the real path, which the resolver frees */
    struct file_id id;
    struct file_stamp stamp;
    bool refused; /* its load was refused too late to keep it from being mapped */
};

/*
 * The directories that glibc searches before ld.so.cache, as dlinfo reports them. They replace the
 * caller's and the program's search paths, and `library_path`. Each list is NUL-separated.
 * dlinfo does not say where the RPATH ends in `common`, so that may have to be estimated.
 */
struct resolver_dlinfo {
    const char *of_caller; /* for the name that is given to dlopen */
    const char *common;    /* for dependencies: the program's RPATH, then LD_LIBRARY_PATH */
    size_t rpath_likely;   /* how many entries of `common` probably come from the RPATH */
    size_t rpath_max;      /* how many may come from the RPATH; 0 if `rpath_likely` is certain */
    bool unreliable;       /* the linker may skip any directory, or the cache */
};

/* The process that loads: the shim's host, or a process that the command simulates. */
struct resolver_process {
    const char *library_path;              /* LD_LIBRARY_PATH as the process started, or NULL */
    const char *namespace_path;            /* bionic: the namespace's directories, or NULL */
    const struct resolver_object *program; /* the executable, or NULL */
    struct resolver_dlinfo dlinfo;         /* zero except in the shim on glibc */
    /* These optional callbacks find the object that the linker would reuse for a name or file. */
    bool (*mapped_by_name)(void *context, const char *name, struct resolver_mapped *found);
    bool (*mapped_by_id)(void *context, const struct file_id *id, struct resolver_mapped *found);
    void *context;
};

struct resolver_request {
    const char *name;                     /* dlopen's argument */
    const struct resolver_object *caller; /* NULL if the caller has no search path of its own */
    bool by_descriptor;                   /* bionic: the library is in `fd`, at `offset` */
    int fd;
    uint64_t offset;
};
