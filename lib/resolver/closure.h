/* The files that a load will map, and what is read of them on demand. Any thread, no lock held. */
#pragma once

#include <stddef.h>

#include "lib/base/digest.h"
#include "lib/base/file.h"
#include "lib/base/table.h"

struct candidate;

enum closure_state {
    CLOSURE_NEW,      /* the load will map it */
    CLOSURE_MAPPED,   /* in the process already; its own dependencies are not listed */
    CLOSURE_MISSING,  /* found nowhere: `path` is NULL */
    CLOSURE_UNUSABLE, /* there, but the linker will fail on it */
};

/* A hashed file. It is held by a mapping, since a descriptor would be one less for the host. */
struct closure_pin {
    void *mapping; /* from the start of the file, or of its archive */
    uint64_t size;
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
    bool late;               /* its search directory was absent when the linker first looked */
    bool refused;            /* CLOSURE_MAPPED: as in resolver_mapped */
    bool is_private;         /* writers_find has seen that no stranger could have put it there */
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

/* Each file of this one closure, in order. The body must not add any. */
#define EACH_FILE(file, closure)                                                                   \
    for (struct closure_file * (file) = (closure)->files;                                          \
         (file) && (file) < (closure)->files + (closure)->count; (file)++)

/* The file that was asked for, or NULL if there is none. */
static inline struct closure_file *closure_first_file(const struct closure *closure)
{
    return closure->count > 0 && closure->files[0].path ? closure->files : NULL;
}

/* Frees the whole chain. */
void closure_free(struct closure *closure);
void closure_file_free(struct closure_file *file);
void closure_names_free(struct closure_name *newest);

/* Opens a resolved file again. False with errno: ESTALE if it was replaced or rewritten. */
bool closure_reopen(const struct closure_file *file, struct candidate *candidate);

/* A descriptor for the caller to close. -1, with errno, if it is no longer the file resolved. */
int closure_open(const struct closure_file *file);

/* The file's SHA-256, computed once. NULL if it is unreadable or no longer the file resolved. */
const char *closure_digest(struct closure_file *file);

/* Like closure_digest, and keeps the file mapped, so that no other can take its inode number. */
const char *closure_pin(struct closure_file *file);

/* Whether the pinned file still has the content that was hashed. `fd` is -1 if it is deleted. */
bool closure_content_is_intact(const struct closure_file *file, int fd);

/* The GNU build id in hex, or NULL. It reads the file only if that is CLOSURE_MAPPED. */
const char *closure_build_id(struct closure_file *file);
