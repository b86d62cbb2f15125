/* What the resolver is asked: which load, in which process. */
#pragma once

#include <stddef.h>

#include "lib/base/file.h"

/* An object whose search paths apply to a load. Strings that it lacks are NULL. */
struct resolver_object {
    const char *origin; /* its directory, as the linker expands $ORIGIN */
    const char *rpath;
    const char *runpath;
    bool no_default_dirs;                 /* DF_1_NODEFLIB */
    const struct resolver_object *loader; /* the object that brought it in by DT_NEEDED */
};

/* An object that is mapped already. */
struct resolver_mapped {
    char *path; /* real; the resolver frees it */
    struct file_id id;
    struct file_stamp stamp;
    bool refused; /* it is left over from a load that was refused after the fact */
};

/*
 * The search paths as glibc reports them, up to the cache. They take the place of the caller's and
 * the program's own, and of `library_path`. A list has each directory with its NUL, then a NUL.
 */
struct resolver_report {
    const char *of_caller;
    const char *of_all;  /* the program's RPATH, then the library path */
    size_t rpath_likely; /* how many of those come from the RPATH; the report does not say */
    size_t rpath_most;   /* 0 if that number is certain */
    bool unreliable;     /* the linker may pass over any directory, or the cache */
};

/* The process that loads: the shim's host, or the one that the command imagines. */
struct resolver_process {
    const char *library_path;              /* LD_LIBRARY_PATH at its start, or NULL */
    const char *namespace_path;            /* bionic: the namespace's own directories, or NULL */
    const struct resolver_object *program; /* or NULL */
    const struct resolver_report *report;  /* or NULL */
    /* Whether the linker would reuse an object for this name, or this file. Either may be NULL. */
    bool (*mapped_by_name)(void *context, const char *name, struct resolver_mapped *found);
    bool (*mapped_by_id)(void *context, const struct file_id *id, struct resolver_mapped *found);
    void *context;
};

struct resolver_request {
    const char *name;                     /* dlopen's argument */
    const struct resolver_object *caller; /* NULL for one with no search path of its own */
    bool by_descriptor;                   /* bionic: the file is `fd`, from `offset` on */
    int fd;
    uint64_t offset;
};
