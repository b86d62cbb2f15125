/* The search for one name: the steps that every linker's rules are made of. */
#pragma once

#include "lib/base/table.h"
#include "lib/base/text.h"
#include "lib/resolver/doubts.h"
#include "lib/resolver/resolver.h"

/* What the lookups of one closure share. It ends with the closure, so nothing in it goes stale. */
struct lookup_shared {
    const struct resolver_process *process;
    const struct resolver_request *request;
    const struct closure *closure;
    struct doubts *doubts;
    struct table directories;
    struct lookup_directory *newest_directory;
    unsigned long attempts;
    int error; /* once set, the answer cannot be known and every step ends the search */
};

struct lookup {
    struct lookup_shared *shared;
    const struct resolver_object *requester; /* dlopen's caller, or the file that needs it */
    bool from_dlopen;
    bool optional; /* DT_AUXILIARY */
    const char *name;

    struct closure_file file; /* the answer; it starts as CLOSURE_MISSING */
    int same_as;              /* or the index of the closure's file that it proved to be; else -1 */
    struct text searched;
};

#define AUTO_LOOKUP __attribute__((cleanup(lookup_free)))

struct lookup lookup_of(struct lookup_shared *shared, const struct resolver_object *requester,
                        const char *name);
void lookup_free(struct lookup *lookup);

/*
 * Tries one path as a linker would. Returns 0 if the search ends here, and otherwise the errno
 * that the linker would get, which is ENOENT for a file that it passes over.
 */
int lookup_try(struct lookup *lookup, const char *path);

/* What this walk takes the answer to be, for a question that only the linker could settle. */
bool lookup_supposes(struct lookup *lookup, const char *question, bool likely);

/* The same for whether the linker looks in the directory of `path`. */
bool lookup_supposes_place(struct lookup *lookup, const char *path, bool likely);

/* Makes a file that is open already, by way of `path`, the answer. */
struct candidate;
void lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate);

/* For a name with a slash: whatever is at `path` is the answer, usable or not. */
void lookup_only(struct lookup *lookup, const char *path);

/*
 * Whether this earlier file could stand for the answer. The linker forgets an optional file that
 * failed, so where it is required later, it is listed again as the fault of that later file.
 */
bool lookup_may_reuse(const struct lookup *lookup, const struct closure_file *earlier);

/* Makes a mapped object the answer, and takes its path. */
void lookup_take_mapped(struct lookup *lookup, struct resolver_mapped *mapped);

/* Adds to the places that a message will list. */
void lookup_note_place(struct lookup *lookup, const char *place);

/* Passes `allocated` through; if it is NULL the answer cannot be known. */
void *lookup_require(struct lookup *lookup, void *allocated);

/* Likewise false if the text has failed. */
bool lookup_built(struct lookup *lookup, const struct text *text);

/* Counts a step. False if the search must end: an earlier error, or absurdly many steps. */
bool lookup_may_go_on(struct lookup *lookup);

/* What `examine` says about a directory. It is asked once for each closure. */
typedef unsigned lookup_examiner(struct lookup *lookup, const char *directory);
unsigned lookup_directory(struct lookup *lookup, const char *directory, lookup_examiner *examine);
void lookup_shared_free(struct lookup_shared *shared);
