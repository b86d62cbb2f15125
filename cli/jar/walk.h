/*
 * Walks directories and nested archives, and passes each class and native library to a callback.
 * It holds one unpacked entry per level of nesting, and continues past damaged entries.
 */
#pragma once

#include "cli/android/package.h"
#include "cli/jar/file_kind.h"
#include "lib/base/arena.h"
#include "lib/base/hash_table.h"
#include "lib/diagnosis/finding.h"

/* The location of a file or an archive entry, from which it can be read again. */
struct source {
    struct source *container; /* the enclosing archive or input directory, or NULL */
    const char *path;         /* "app.war!/WEB-INF/lib/codec.jar!/libcodec.so" */
    const char *name;         /* the end of `path`, relative to the container */
    bool in_archive;
    struct zip_entry entry;        /* a plain file has only `size`, and so acts as a stored entry */
    struct package_entry packaged; /* what an entry of an Android package is for */
    bool is_input;                 /* the user named it */
    bool is_unselected;            /* the user named another entry of its archive */
    bool is_gzipped;
    bool has_methods; /* this container has a class with a native method */
};

/* Set the members up to `packages`, and zero the rest. Containers stay valid until walk_free. */
struct walk {
    /*
     * Receives each class, and an Android package's DEX files and wrap.sh. Returns NULL or the
     * defect. NULL leaves them unread.
     */
    const char *(*visit_class)(void *context, const struct source *source,
                               const unsigned char *bytes, size_t size);
    /* Receives each file whose content or name suggests a library. `content` is NULL unless ELF. */
    void (*visit_binary)(void *context, const struct source *source, const struct file_head *head,
                         const struct content *content);
    void *context;
    /* If set, it receives "damaged" and "unreadable", and a note on each file that was not read. */
    struct finding_sink problems;

    /*
     * These two are for a quick look. `wants` may skip an entry, or a file or directory below an
     * input. Without `wants`, visit_class may miss classes that have no native method.
     */
    bool (*wants)(void *context, const struct source *source, bool is_directory);
    bool heads_only; /* visit_binary gets no content */

    enum package_kind package; /* if the inputs are Android packages, only their code is read */
    struct text *packages;     /* if set, it gets the paths of those in a directory, unread */

    uint64_t classes, archives;
    struct walk_budget {
        uint64_t entries, bytes;
        const char *exceeded; /* the first limit that was exceeded, or NULL */
    } budget;                 /* what is left for the current file on disk */
    const char *selection;    /* the current input, if it is a path into an archive */
    bool has_found_selection;
    struct text jars;   /* the archives on disk whose Class-Path is still to be followed */
    bool on_class_path; /* the current input comes from a Class-Path */
    struct table visited;
    struct arena arena;
};

/* Tells whether `path` is a directory, a class, an archive or a place inside an archive. */
bool walk_accepts(const char *path);

/*
 * Walks one input, which may be a place in an archive, such as "app.jar!/lib". A file that is
 * reached twice, such as through a link, is read once.
 */
void walk_path(struct walk *walk, const char *path);

/* Walks what the manifests of the JARs so far add to the class path, at any depth. */
void walk_class_paths(struct walk *walk);

/* Abandons the current file on disk. `limit` says why, as in "over 10,000 libraries". */
void walk_abandon(struct walk *walk, const char *limit);

/* Return copies that are valid until walk_free. The text may be a NUL-separated list. */
struct source *walk_keep_source(struct walk *walk, const struct source *source);
const char *walk_keep_string(struct walk *walk, const char *string);
char *walk_keep_text(struct walk *walk, const struct text *text);

/* Opens a source that the walk has read. Returns NULL or the defect. Always close `content`. */
const char *walk_try_reopen(const struct source *source, struct content *content);

void walk_free(struct walk *walk);

/* Sends a finding about `path` to `problems`, unless the user selected another entry. */
void walk_report(const struct walk *walk, const char *path, struct finding finding);
