/*
 * Lists the native files that ran in some traces. The functions at the end are its steps, in order.
 * All strings belong to the inventory's arena.
 */
#pragma once

#include "cli/trace/dict.h"
#include "cli/trace/record.h"
#include "lib/base/arena.h"

/* How the file at a path compares with the one that ran. */
enum file_state {
    STATE_UNCHANGED,
    STATE_UNVERIFIED, /* nothing shows a change, and nothing proves that there was none */
    STATE_CHANGED,
    STATE_GONE,
};

/* Where a file came from. Any string may be NULL. */
struct origin {
    enum origin_kind {
        ORIGIN_JAR,
        ORIGIN_UNKNOWN,
        ORIGIN_PACKAGE,
        ORIGIN_JDK,
    } kind;
    const char *entry;                  /* "codec.jar!/libcodec.so" */
    const char *type;                   /* of its package URL, such as "maven" or "deb" */
    const char *group, *name, *version; /* `group` is Maven's, or the distribution's name */
    const char *architecture, *distribution;
};

/* A sorted set of strings or of files. */
struct set {
    const void **items;
    size_t count;
};

struct native_file {
    struct dict_entry entry;
    const char *path;
    const char *pattern;    /* `path` with a star for each random part, if it is a temporary copy */
    const char *shown_path; /* one of those two */
    bool has_copies;        /* it ran under several temporary names */
    bool is_direct;         /* something asked for it, and not only for a library that needs it */
    const char *stamp;      /* as in the trace, or NULL */
    int64_t loaded_at; /* in microseconds, if it was loaded on this host; else RECORD_UNKNOWN */
    enum file_state state;

    /* Each of these is NULL unless it is known to be that of the file that ran. */
    const char *digest, *build_id, *soname;
    const char *needed; /* its DT_NEEDED names, NUL-separated */

    struct origin origin;
    const char *bundled_copy; /* the entry of a JAR that could have run in its place, or NULL */
    struct set askers, dependencies;
    struct native_file *merged_into; /* itself, or an equal file that stands for it */
    const char *id;                  /* unique, and the same in each run */
};

struct traced_process {
    struct dict_entry entry;
    const char *cwd;
    bool is_on_this_host;
    struct record *jvm;  /* or NULL */
    struct text sources; /* the URLs of the classes that asked for libraries, NUL-separated */
    struct file_use {
        struct native_file *file;
        struct native_file *root; /* the file whose load brought it in, which may be itself */
    } * uses;
    size_t use_count;
};

struct inventory {
    struct dict files, processes;
    struct dict paths;        /* the file that each path last meant in each process */
    struct dict askers;       /* its keys are the strings in every file's `askers` */
    struct dict active_loads; /* the loads that have begun and not ended */
    const char *other_host;   /* a host of the traces that is not this one, or NULL */
    bool is_complete;
    struct arena arena;
};

#define EACH_NATIVE_FILE(item, inventory) EACH_ENTRY (struct native_file, item, &(inventory)->files)

/* Copies a string into the arena. NULL and "" give NULL. */
const char *inventory_keep(struct inventory *inventory, const char *string);

/* Adds an item unless an equal one is there. `compare` is given the items themselves. */
void set_add(struct set *set, const void *item, int (*compare)(const void *, const void *));
void set_add_string(struct set *set, const char *string);

int inventory_collect(struct inventory *inventory, char *const *traces); /* returns the status */
void inventory_verify(struct inventory *inventory);
void inventory_find_packages(struct inventory *inventory);
void inventory_find_origins(struct inventory *inventory);
void inventory_arrange(struct inventory *inventory);
void inventory_print_text(const struct inventory *inventory);
void inventory_print_json(const struct inventory *inventory);
void inventory_print_cyclonedx(const struct inventory *inventory);
void inventory_free(struct inventory *inventory);

/* Sets `build_id`, `soname` and `needed` from a range of a file. */
void inventory_read_elf(struct inventory *inventory, struct native_file *file, int fd,
                        uint64_t start, uint64_t size);
