/* A lookup is the search for one library name. Each search_LIBC.c is built from these steps. */
#pragma once

#include "lib/base/string_util.h"
#include "lib/formats/elf.h"
#include "lib/formats/reader.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/closure.h"
#include "lib/resolver/request.h"

enum {
    LOOKUP_MAX_ASSUMPTIONS = 64
};

/* What the linker does with a file that its search has reached. */
enum lookup_verdict {
    LOOKUP_MAPS,
    LOOKUP_SKIPS, /* the search goes on as if the file did not exist */
    LOOKUP_FAILS,
    LOOKUP_CRASHES,
};

/* The resolver's state. One load's lookups use it in turn, and none is kept for the next load. */
struct lookup {
    const struct resolver_process *process;
    const struct resolver_request *request;
    const char *default_directories;
    enum lookup_verdict (*verdict)(struct lookup *lookup, const struct elf_file *elf);
    char *cache; /* all of ld.so.cache, or NULL until it is read */
    size_t cache_size;
    unsigned long steps;
    int error; /* an errno that makes a prediction impossible, and ends every search */

    /* These fields belong to the current search variant. */
    uint64_t assumptions[LOOKUP_MAX_ASSUMPTIONS]; /* their hashes, in the order that they came up */
    bool inverted[LOOKUP_MAX_ASSUMPTIONS];        /* the variant assumes the unlikely case */
    size_t assumption_count;
    struct closure *closure;
    size_t failures_left;
    struct table names;       /* of closure_name */
    struct table directories; /* of closure_name, whose `index` holds glibc's flags */

    /* These fields belong to the current name. */
    const char *name;
    const struct resolver_object *requester; /* dlopen's caller, or the file that needs `name` */
    bool from_dlopen;                        /* false for a dependency */
    struct text expanded_name;               /* holds `name` if it had tokens such as $ORIGIN */
    struct closure_file file;                /* the result, which starts as CLOSURE_MISSING */
    int same_as; /* the result's index if the closure lists it already, else -1 */
    struct text searched;
};

/*
 * Some of glibc's choices cannot be predicted, even from its version: for example, whether it
 * searches a glibc-hwcaps subdirectory. The search makes a yes-or-no assumption about each. A
 * variant is one set of assumptions, and the resolver tries them all, the likeliest first.
 *
 * Returns whether the named assumption holds in the current variant. `likely` is the best guess.
 */
bool lookup_assume(struct lookup *lookup, struct piece assumption, bool likely);

/* Returns the index that `table` has under `name`, or -1. */
int lookup_find_index(const struct table *table, const char *name);

/* Stores an index under `name`, unless that is NULL or has one. Returns the new entry, or NULL. */
struct closure_name *lookup_add_index(struct lookup *lookup, struct table *table, const char *name,
                                      int index);

/* Looks for the name among the mapped objects and in the closure. Returns true if it is found. */
bool lookup_is_loaded(struct lookup *lookup);

/*
 * Tries one path as a linker would. Returns 0 if the search ends there. Otherwise returns the errno
 * that the linker would get, which is ENOENT for a file that it skips.
 */
int lookup_try(struct lookup *lookup, const char *path);

/* Handles a name with a slash: the file at `path` is the result, whether or not it is usable. */
void lookup_take_path(struct lookup *lookup, const char *path);

/* Takes an open file, unless `may_skip` is set and the linker skips it. Returns like lookup_try. */
int lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate,
                bool may_skip);

/* Makes a mapped object the result, and takes ownership of `mapped->path`. */
void lookup_take_mapped(struct lookup *lookup, struct resolver_mapped *mapped);

/* Sets `same_as` if the search found nothing and the closure lists `name` as missing already. */
void lookup_match_missing(struct lookup *lookup, const char *name);

/* Adds a place to the list that a "not found" message will show. */
void lookup_add_searched(struct lookup *lookup, const char *place);

/* Returns `allocated`. If that is NULL, sets `error`. */
void *lookup_require(struct lookup *lookup, void *allocated);

/* Returns false, and sets `error`, if `text` ran out of memory. */
bool lookup_check_text(struct lookup *lookup, const struct text *text);

/* Returns false, and sets `error`, if errno shows a lack of memory or descriptors. */
bool lookup_check_errno(struct lookup *lookup);

/* Counts one step of the search. Returns false after an error, or after too many steps. */
bool lookup_step(struct lookup *lookup);
