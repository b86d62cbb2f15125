/*
 * Some of glibc's choices cannot be predicted, even from its version: for example, whether it
 * searches a glibc-hwcaps subdirectory. The search makes a yes-or-no assumption about each. A
 * variant is one set of assumptions, and the resolver tries them all, the likeliest first.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MAX_ASSUMPTIONS = 64
};

/* A zeroed structure is the likeliest variant. */
struct search_variants {
    uint64_t assumptions[MAX_ASSUMPTIONS]; /* their hashes, in the order that they came up */
    bool inverted[MAX_ASSUMPTIONS];        /* the current variant assumes the unlikely case */
    size_t count;
    bool overflowed; /* an assumption did not fit, so some variants cannot be tried */
};

/* Returns whether the named assumption holds in the current variant. `likely` is the best guess. */
bool search_variants_assume(struct search_variants *variants, const char *assumption, bool likely);

/* Returns whether, in the current variant, the linker searches the directory that holds `path`. */
bool search_variants_visit(struct search_variants *variants, const char *path, bool likely);

/* Moves on to the next variant. Returns false if all have been tried. */
bool search_variants_next(struct search_variants *variants);
