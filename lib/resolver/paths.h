/* Search paths: their tokens and their directories. glibc has one way, musl and bionic another. */
#pragma once

#include "lib/base/words.h"
#include "lib/resolver/lookup.h"

enum {
    PATHS_BUFFER_SIZE = 512, /* musl and bionic skip a candidate whose path does not fit */
};

/* The length of $WORD or ${WORD} at `at`, or 0. */
static inline size_t paths_token(const char *at, const char *word)
{
    if (at[0] != '$')
        return 0;
    bool braced = at[1] == '{';
    size_t end = 1 + braced + strlen(word);
    return starts_with(at + 1 + braced, word) && (!braced || at[end] == '}') ? end + braced : 0;
}

/*
 * glibc: adds `length` bytes of `string` to an empty text, with $ORIGIN, $LIB and $PLATFORM
 * replaced. False, and the text is empty, if a token has no value. `owner` may be NULL.
 */
bool paths_expand(struct lookup *lookup, const char *string, size_t length,
                  const struct resolver_object *owner, struct text *out);

/* glibc: tries each directory of `list`, which may be NULL. True if the search ends. */
bool paths_search(struct lookup *lookup, const char *list, const char *separators,
                  const struct resolver_object *owner);

/*
 * The same for a list that the linker has reported. The first `skip` entries are likely not to
 * apply, and those before `doubtful` may or may not.
 */
bool paths_search_reported(struct lookup *lookup, const char *list, size_t skip, size_t doubtful);

/* How musl or bionic goes through a list. */
struct paths_way {
    bool (*ends_at)(struct lookup *lookup, const char *path); /* tries one path */
    const char *separators;
    const char *lib; /* $LIB. If NULL, a token with no value voids its list; if not, it stays */
    bool is_guess;   /* a message names just the directories that exist */
};

/* Tries each directory of `list`, which may be NULL. True if the search ends. */
bool paths_try(struct lookup *lookup, const char *list, struct paths_way way);

/* The same for an object's list, which may hold tokens. `origin` may be NULL. */
bool paths_try_expanded(struct lookup *lookup, const char *list, const char *origin,
                        struct paths_way way);
