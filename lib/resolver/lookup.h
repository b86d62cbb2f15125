/* A lookup is the search for one library name. Each search_LIBC.c is built from these steps. */
#pragma once

#include "lib/formats/elf.h"
#include "lib/formats/reader.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/closure.h"
#include "lib/resolver/request.h"
#include "lib/resolver/search_variants.h"

/* What the linker does with a file that its search has reached. */
enum lookup_verdict {
    LOOKUP_MAPS,
    LOOKUP_SKIPS, /* the search goes on as if the file did not exist */
    LOOKUP_FAILS,
    LOOKUP_CRASHES,
};

/* State that the lookups of one load share. None of it is kept for the next load. */
struct lookup_shared {
    const struct resolver_process *process;
    const struct resolver_request *request;
    const char *default_directories;
    enum lookup_verdict (*verdict)(struct search_variants *variants, const struct elf_file *elf);
    struct closure *closure;
    struct search_variants *variants;
    struct table names, directories;
    struct closure_name *newest_directory; /* `index` holds lookup_directory's result */
    struct reader cache;                   /* all of ld.so.cache, once `has_cache` is set */
    bool has_cache;
    unsigned long steps;
    int error; /* an errno that makes a prediction impossible, and ends every search */
};

struct lookup {
    struct lookup_shared *shared;
    const struct resolver_object *requester; /* dlopen's caller, or the file that needs `name` */
    bool from_dlopen;                        /* false for a dependency */
    const char *name;
    struct text expanded_name; /* holds `name` if it had tokens such as $ORIGIN */

    struct closure_file file; /* the result, which starts as CLOSURE_MISSING */
    int same_as;              /* the result's index if the closure lists it already, else -1 */
    struct text searched;
};

#define AUTO_LOOKUP __attribute__((cleanup(lookup_free)))

void lookup_free(struct lookup *lookup);
void lookup_shared_free(struct lookup_shared *shared);

/* Looks for the name among the mapped objects and in the closure. Returns true if it is found. */
bool lookup_is_loaded(struct lookup *lookup);

/* Gives the closure's file `index` a further name, unless `name` is NULL or another file has it. */
void lookup_add_name(struct lookup *lookup, const char *name, int index);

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

/* Returns `allocated`. If that is NULL, sets `shared->error`. */
void *lookup_require(struct lookup *lookup, void *allocated);

/* Returns false, and sets `shared->error`, if `text` ran out of memory. */
bool lookup_check_text(struct lookup *lookup, const struct text *text);

/* Returns false, and sets `shared->error`, if errno shows a lack of memory or descriptors. */
bool lookup_check_errno(struct lookup *lookup);

/* Counts one step of the search. Returns false after an error, or after too many steps. */
bool lookup_step(struct lookup *lookup);

/* Returns what `examine` says about a directory, and calls it only once for each closure. */
typedef unsigned lookup_examiner(struct lookup *lookup, const char *directory);
unsigned lookup_directory(struct lookup *lookup, const char *directory, lookup_examiner *examine);
