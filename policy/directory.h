/*
 * A rule's directory, split into the part that names one place and the part that has globs. The
 * place need not exist yet. No locks.
 */
#pragma once

#include "policy/source.h"

/* Start from {0}, and use one for all the rules of a list: it remembers what it has resolved. */
struct directory {
    struct text written; /* absolute, up to the first glob; a `*` here is a plain character */
    struct text real;    /* the same, with links and ".." resolved */
    const char *globs;   /* the rest, inside the caller's string */
    struct text known;
};

/* `expanded` stands at `at` in the source. A file has no globs. False after reporting a fault. */
bool directory_read(struct directory *directory, struct source *source, size_t at,
                    const char *expanded, bool is_file);
void directory_free(struct directory *directory);

/*
 * Like realpath, but from the first component that is missing or hidden from us the path is kept as
 * it stands, and in "x.apk!" the archive's own name is resolved. The root comes out as "".
 *
 * `known` is a real path whose components need no second look. Start it empty; a call leaves in it
 * the part of `real` that exists.
 * Returns 0 or an errno value; ENOENT means that ".." follows a missing component.
 */
int directory_resolve(const char *path, struct text *real, struct text *known);
