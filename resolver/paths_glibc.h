/* glibc's search paths: their tokens, their elements, and the subdirectories of each element. */
#ifndef RESOLVER_PATHS_GLIBC_H
#define RESOLVER_PATHS_GLIBC_H

#include "resolver/lookup.h"

/*
 * Adds `length` bytes of `string` to an empty text, with $ORIGIN, $LIB and $PLATFORM replaced.
 * False, and the text is empty, if a token has no value. `owner` may be NULL.
 */
bool paths_expand(struct lookup *lookup, const char *string, size_t length,
                  const struct resolver_object *owner, struct text *out);

bool paths_mention_origin(const char *string);

/* Tries each directory of `list`, which may be NULL. True if the search ends. */
bool paths_search(struct lookup *lookup, const char *list, const char *separators,
                  const struct resolver_object *owner);

#endif
