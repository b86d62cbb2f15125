/* The search for one name: the steps that every linker's rules are made of. */
#pragma once

#include <errno.h>

#include "lib/base/text.h"
#include "lib/formats/elf.h"
#include "lib/formats/reader.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/closure.h"
#include "lib/resolver/doubts.h"
#include "lib/resolver/question.h"

enum lookup_verdict {
    LOOKUP_MAPS,
    LOOKUP_PASSES, /* as if it were not there */
    LOOKUP_FAILS,
    LOOKUP_CRASHES,
};

/* What the lookups of one closure share. It ends with the closure, so nothing in it goes stale. */
struct lookup_shared {
    const struct resolver_process *process;
    const struct resolver_request *request;
    const char *default_directories;
    enum lookup_verdict (*verdict)(struct doubts *doubts, const struct elf_file *elf);
    struct closure *closure;
    struct doubts *doubts;
    struct table names, directories;
    struct closure_name *newest_directory; /* its `index` is what lookup_directory returns */
    struct reader cache;                   /* glibc's, whole, once `has_cache` */
    bool has_cache;
    unsigned long attempts;
    int error; /* once set, the answer cannot be known and every step ends the search */
};

struct lookup {
    struct lookup_shared *shared;
    const struct resolver_object *requester; /* dlopen's caller, or the file that needs it */
    bool from_dlopen;
    const char *name;
    struct text rewritten; /* holds `name`, if the linker rewrites that before it looks */

    struct closure_file file; /* the answer; it starts as CLOSURE_MISSING */
    int same_as;              /* or the index of the closure's file that it proved to be; else -1 */
    struct text searched;
};

#define AUTO_LOOKUP __attribute__((cleanup(lookup_free)))

void lookup_free(struct lookup *lookup);
void lookup_shared_free(struct lookup_shared *shared);

/* Tries what is mapped, or in the closure, under the name. True if the search ends. */
bool lookup_is_loaded(struct lookup *lookup);

/* Makes the closure's file answer to `name`, which may be NULL. The first to take one keeps it. */
void lookup_add_name(struct lookup *lookup, const char *name, int index);

/*
 * Tries one path as a linker would. Returns 0 if the search ends here, and otherwise the errno
 * that the linker would get, which is ENOENT for a file that it passes over.
 */
int lookup_try(struct lookup *lookup, const char *path);

/* The same for a file that is open already. Unless the linker `may_pass` it, it is the answer. */
int lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate,
                bool may_pass);

/* For a name with a slash: whatever is at `path` is the answer, usable or not. */
void lookup_only(struct lookup *lookup, const char *path);

/* After the search: sets `same_as` if nothing was found, and the closure misses `name` already. */
void lookup_match_missing(struct lookup *lookup, const char *name);

/* Makes a mapped object the answer, and takes its path. */
void lookup_take_mapped(struct lookup *lookup, struct resolver_mapped *mapped);

/* Adds to the places that a message will list. */
void lookup_note_place(struct lookup *lookup, const char *place);

/* Passes `allocated` through; if it is NULL the answer cannot be known. */
void *lookup_require(struct lookup *lookup, void *allocated);

/* Likewise false if the text has failed. */
bool lookup_built(struct lookup *lookup, const struct text *text);

/* Likewise false if errno, as a candidate function has set it, is no fact about the path. */
static inline bool lookup_error_is_answer(struct lookup *lookup)
{
    bool is_answer = candidate_error_is_answer(errno);
    if (!is_answer)
        lookup->shared->error = errno;
    return is_answer;
}

/* Counts a step. False if the search must end: an earlier error, or absurdly many steps. */
bool lookup_may_go_on(struct lookup *lookup);

/* What `examine` says about a directory. It is asked once for each closure. */
typedef unsigned lookup_examiner(struct lookup *lookup, const char *directory);
unsigned lookup_directory(struct lookup *lookup, const char *directory, lookup_examiner *examine);
