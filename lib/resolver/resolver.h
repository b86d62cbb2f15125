/*
 * The resolver says which files a load will map, by reading files and never running the linker.
 * Every file is untrusted. Any thread may call it, with no lock held. It makes no dl* call, holds
 * no descriptor after it returns and needs little stack.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/digest.h"
#include "lib/base/file.h"
#include "lib/base/table.h"

struct elf_file;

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

enum closure_state {
    CLOSURE_NEW,      /* the load will map it */
    CLOSURE_MAPPED,   /* in the process already; its own dependencies are not listed */
    CLOSURE_MISSING,  /* found nowhere: `path` is NULL */
    CLOSURE_UNUSABLE, /* there, but the linker will fail on it */
};

struct closure_file {
    enum closure_state state;
    int parent;     /* index of the file that needs it; -1 for the first */
    char *name;     /* as it was asked for */
    char *found_as; /* as the linker will spell it, or NULL */
    char *path;     /* real and absolute; "/a/base.apk!/lib/x86/libx.so" in an archive */
    struct file_id id;
    struct file_stamp stamp;
    bool optional;        /* DT_AUXILIARY: the load succeeds without it */
    bool system;          /* below a default library directory, or listed by the system's cache */
    bool hazardous;       /* the real linker would hang or crash on it: a FIFO, a cut-off segment */
    char *searched;       /* CLOSURE_MISSING: the places tried, joined by ':' */
    char *skipped;        /* CLOSURE_MISSING: a file passed over for its architecture or packing */
    struct elf_file *elf; /* CLOSURE_NEW and CLOSURE_UNUSABLE; else NULL */
    char digest[DIGEST_HEX_SIZE];
    unsigned mode;           /* st_mode, unless CLOSURE_MISSING or CLOSURE_MAPPED */
    int error;               /* errno, if a name with a slash could not be opened */
    char *unreadable;        /* CLOSURE_MISSING: a file passed over for its permissions, or NULL */
    char *mapped_build_id;   /* use closure_build_id */
    bool refused;            /* CLOSURE_MAPPED: as in resolver_mapped */
    bool repeated;           /* another closure of the chain has it too, and stands for it */
    struct closure_pin *pin; /* from closure_pin, or NULL */
};

static inline bool closure_file_fails(const struct closure_file *file)
{
    return !file->optional && (file->state == CLOSURE_MISSING || file->state == CLOSURE_UNUSABLE);
}

/* A name that the linker will know a file of the closure by. */
struct closure_name {
    struct table_node node; /* the walk's own */
    struct closure_name *older;
    int index;
    char name[];
};

/* files[0] is the one asked for; the rest follow in the linker's order, each file once. */
struct closure {
    struct closure_file *files;
    size_t count;
    struct closure_name *names;
    /*
     * Where the linker's choice is in doubt, this is the likeliest closure, and a chain of the
     * others follows: those that can succeed and bring in some further file.
     */
    struct closure *other;
};

/* The file that was asked for, or NULL if there is none. */
static inline struct closure_file *closure_first_file(const struct closure *closure)
{
    return closure->count > 0 && closure->files[0].path ? closure->files : NULL;
}

/*
 * False, with errno, when the answer cannot be known: no memory, no descriptor, a failed read. A
 * missing or broken file is an answer. Call closure_free, which frees the chain, in either case.
 */
bool resolver_resolve(const struct resolver_process *process,
                      const struct resolver_request *request, struct closure *closure);
void closure_free(struct closure *closure);
void closure_file_free(struct closure_file *file);

/* A descriptor for the caller to close. -1, with errno, if it is no longer the file resolved. */
int closure_open(const struct closure_file *file);

/* The file's SHA-256, computed once. NULL if it is unreadable or no longer the file resolved. */
const char *closure_digest(struct closure_file *file);

/* Like closure_digest, and keeps the file open, so that no other can take its inode number. */
const char *closure_pin(struct closure_file *file);

/* The pinned file's descriptor, which stays the closure's; -1 if the file is lost. */
int closure_pinned(struct closure_file *file);

/* Whether the pinned file, open as `fd`, still has the content that was hashed. It reads it all. */
bool closure_content_is_intact(const struct closure_file *file, int fd);

/* The GNU build id in hex, or NULL. It reads the file only if that is CLOSURE_MAPPED. */
const char *closure_build_id(struct closure_file *file);

/* Whether a real path lies below one of the linker's default directories. */
bool resolver_is_system_path(const char *path);

/* Their real paths, each with its NUL, up to an empty one. Never freed. NULL with errno. */
const char *resolver_system_directories(void);
