/*
 * Lists the native files that ran in some traces. The functions at the end are its steps, in order.
 * Its strings are interned, and nothing is freed.
 */
#pragma once

#include "cli/trace/record.h"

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
    struct dict askers, dependencies; /* sets of strings; a dependency is a file's `id` */
    struct native_file *merged_into;  /* itself, or an equal file that stands for it */
    const char *id;                   /* unique, and the same in each run */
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

extern struct inventory {
    struct dict files; /* a file that was merged into another is protected, so loops skip it */
    struct dict processes;
    const char *other_host; /* a host of the traces that is not this one, or NULL */
} inventory;

#define EACH_NATIVE_FILE(item) EACH_ENTRY (struct native_file, item, &inventory.files)

/* Interns a string. NULL and "" give NULL. */
static inline const char *keep(const char *string)
{
    return string && *string ? dict_intern(piece_of(string)) : NULL;
}

/* Gathers the files from the records of the traces, and returns the exit status. */
int inventory_collect(char *const *traces);

/* Finds the digest and the origin of each file. It changes the directory. */
void inventory_identify(void);

/* Sorts the files in an order that no run changes, names them, and links each to what it needs. */
void inventory_arrange(void);
