/* glibc's search paths: their tokens and their elements. */
#pragma once

#include "lib/resolver/lookup.h"

/*
 * Adds `length` bytes of `string` to an empty text, with $ORIGIN, $LIB and $PLATFORM replaced.
 * False, and the text is empty, if a token has no value. `owner` may be NULL.
 */
bool paths_expand(struct lookup *lookup, const char *string, size_t length,
                  const struct resolver_object *owner, struct text *out);

/* Tries each directory of `list`, which may be NULL. True if the search ends. */
bool paths_search(struct lookup *lookup, const char *list, const char *separators,
                  const struct resolver_object *owner);

/*
 * The same for a list that the linker has reported. The first `skip` entries are likely not to
 * apply, and those before `doubtful` may or may not.
 */
bool paths_search_reported(struct lookup *lookup, const char *list, size_t skip, size_t doubtful);
