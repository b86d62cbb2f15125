/* Expands and searches lists of directories, such as RUNPATH and LD_LIBRARY_PATH. */
#pragma once

#include "lib/resolver/lookup.h"

/* Returns the length of $WORD or ${WORD} if `at` starts with one of them, and otherwise 0. */
size_t path_list_token(const char *at, const char *word);

/* The values of $ORIGIN, $LIB and $PLATFORM. A token without a value is NULL. */
struct token_values {
    const char *origin, *lib, *platform;
    bool glibc_syntax; /* "$LIBRARY" is not $LIB plus "RARY", and any other '$' is plain text */
};

/*
 * Appends `string` to `out` with its tokens replaced. Returns false if a token is unknown or has
 * no value; that token is copied as it is. Allocates nothing if `out` was made by TEXT_IN.
 */
bool path_list_expand(struct text *out, struct piece string, struct token_values values);

/* How musl or bionic goes through a list. */
struct path_list_rules {
    bool (*ends_at)(struct lookup *lookup, const char *path); /* tries one file */
    const char *separators;
    bool hides_absent; /* a "not found" message names only the directories that exist */
};

/* musl, bionic: searches each directory of `list`, if any. Returns true if the search ends. */
bool path_list_try(struct lookup *lookup, const char *list, struct path_list_rules rules);
