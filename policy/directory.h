/* A rule's directory, split into the part that names one place and the part that has globs. */
#pragma once

#include "policy/source.h"

/* Start from {0}, and use one for all the rules of a list: it remembers what it has resolved. */
struct directory {
    struct text written; /* absolute, up to the first glob; a `*` here is a plain character */
    struct text real;    /* the same, with links and ".." resolved */
    const char *globs;   /* the rest, inside the caller's string */
    struct text known;
};

/* `expanded` stands at `at` in the source. False after reporting a fault. */
bool directory_read(struct directory *directory, struct source *source, size_t at,
                    const char *expanded);
void directory_free(struct directory *directory);

/* Moves *path to its next component other than ".", and returns the length; 0 at the end. */
size_t directory_next_component(const char **path);

bool directory_has_parent_step(const char *path);
