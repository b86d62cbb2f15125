/*
 * A closure lists the files of one load: the library that was asked for, and its dependencies at
 * every depth. It owns all that it points to. Any thread may call these functions, with no lock.
 */
#pragma once

#include "lib/base/arena.h"
#include "lib/base/digest.h"
#include "lib/base/file.h"
#include "lib/base/hash_table.h"

struct candidate;

enum closure_state {
    CLOSURE_NEW,      /* the load will map the file */
    CLOSURE_MAPPED,   /* the file is mapped already, and its dependencies are not listed */
    CLOSURE_MISSING,  /* the search found no file, and `path` is NULL */
    CLOSURE_UNUSABLE, /* the file exists, but the linker will fail on it */
};

struct closure_file {
    enum closure_state state;
    int parent;     /* index of the file that depends on this file; -1 for the requested library */
    char *name;     /* dlopen's argument, or the DT_NEEDED string */
    char *found_as; /* the path that the linker will open, with links unresolved; or NULL */
    char *path;     /* the real path; "/a/base.apk!/lib/x86/libx.so" for an entry of an archive */
    struct file_id id;
    struct file_stamp stamp;
    bool optional; /* named by DT_AUXILIARY, so the load succeeds without the file */
    bool system;   /* below a default library directory, or found through ld.so.cache */
    bool repeated; /* another closure of the chain lists the file too, and it is judged there */

    /* These fields are set for CLOSURE_NEW and CLOSURE_UNUSABLE. */
    struct elf_file *elf;
    unsigned mode;  /* st_mode */
    bool hazardous; /* the linker may hang or crash on the file, as on a FIFO or a truncated one */
    bool in_new_directory; /* its directory was once absent, so glibc may not search it */

    /* These fields explain why a file was not found or not opened. Each string may be NULL. */
    int error;        /* errno from opening a name that has a slash */
    char *searched;   /* the places that were searched, joined by ':' */
    char *skipped;    /* a file skipped for its architecture, or for how its archive stores it */
    char *unreadable; /* a file skipped for its permissions */

    bool refused; /* CLOSURE_MAPPED: its load was refused too late to keep it from being mapped */

    /* These fields are filled in on demand. */
    char digest[DIGEST_HEX_SIZE]; /* by closure_digest and closure_pin */
    void *pin;                    /* closure_pin's mapping of the file, from offset 0; or NULL */
    uint64_t pinned_size;         /* the number of bytes that closure_pin hashed */
    char *mapped_build_id;        /* by closure_build_id */
    bool is_private;              /* cached: other_writers_find found nothing against the file */
};

static inline bool closure_file_fails(const struct closure_file *file)
{
    return !file->optional && (file->state == CLOSURE_MISSING || file->state == CLOSURE_UNUSABLE);
}

/* The linker will know files[index] by this name, which may be a soname, a path or an alias. */
struct closure_name {
    struct table_node node; /* used only while the closure is being resolved */
    struct closure_name *older;
    int index;
    char name[];
};

/*
 * files[0] is the requested library. The rest follow in the linker's order, each file once.
 *
 * Where glibc's search cannot be predicted (see lookup_assume), closures form a chain. The
 * likeliest comes first, and then each variant that could succeed and would map some further file.
 */
struct closure {
    struct closure_file *files;
    size_t count;
    struct closure_name *names;
    struct closure *other; /* the next closure of the chain, or NULL */
    struct arena arena;    /* holds `names`, and the resolver's own notes */
};

/* Loops over the files of one closure, not of its whole chain. The body must not add files. */
#define EACH_FILE(file, closure)                                                                   \
    for (struct closure_file * (file) = (closure)->files;                                          \
         (file) && (file) < (closure)->files + (closure)->count; (file)++)

/* Returns the requested library, or NULL if the search did not find it. */
static inline struct closure_file *closure_first_file(const struct closure *closure)
{
    return closure->count > 0 && closure->files[0].path ? closure->files : NULL;
}

/* Frees the whole chain, except for the structure that `closure` points to, which is zeroed. */
void closure_free(struct closure *closure);
void closure_file_free(struct closure_file *file);

/* Opens a resolved file again. Fails with ESTALE if it has been replaced or rewritten since. */
bool closure_reopen(const struct closure_file *file, struct candidate *candidate);

/* Calls closure_reopen, and returns a descriptor for the caller to close, or -1 with errno. */
int closure_open(const struct closure_file *file);

/* Returns the file's SHA-256, computed once. Returns NULL if the file is unreadable or changed. */
const char *closure_digest(struct closure_file *file);

/*
 * Works like closure_digest, and also keeps the file mapped, so that no other file can reuse its
 * inode number. An open descriptor would do that too, but would leave the host one fewer.
 */
const char *closure_pin(struct closure_file *file);

/* Hashes a pinned file again, and returns whether it is unchanged. Pass -1 if it was deleted. */
bool closure_content_is_intact(const struct closure_file *file, int fd);

/* Returns the GNU build id in hex, or NULL. Only a CLOSURE_MAPPED file has to be read for it. */
const char *closure_build_id(struct closure_file *file);
