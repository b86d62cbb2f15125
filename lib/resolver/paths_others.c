/* musl and bionic expand a list as a whole, and then try the name right in each directory. */
#include "lib/resolver/paths.h"

#include <unistd.h>

enum {
    MAX_LIST = 1 << 20,
};

bool paths_try(struct lookup *lookup, const char *list, struct paths_way way)
{
    AUTO_TEXT struct text path = {0};
    EACH_PIECE (directory, list, way.separators) {
        text_clear(&path);
        text_add_bytes(&path, directory.at, directory.length);
        if (!way.is_guess || access(text_string(&path), F_OK) == 0)
            lookup_note_place(lookup, text_string(&path));
        text_add(&path, "/");
        text_add(&path, lookup->name);
        if (!lookup_built(lookup, &path) || !lookup_may_go_on(lookup) ||
            (path.length < PATHS_BUFFER_SIZE && way.ends_at(lookup, path.data)))
            return true;
    }
    return false;
}

bool paths_try_expanded(struct lookup *lookup, const char *list, const char *origin,
                        struct paths_way way)
{
    if (!list)
        return false;
    AUTO_TEXT struct text expanded = {0};
    for (const char *at; (at = strchr(list, '$')) && expanded.length < MAX_LIST;) {
        text_add_bytes(&expanded, list, (size_t)(at - list));
        size_t used;
        if (origin && (used = paths_token(at, "ORIGIN")))
            text_add(&expanded, origin);
        else if (!way.lib)
            return false;
        else
            text_add(&expanded, (used = paths_token(at, "LIB")) ? way.lib : "$");
        list = at + (used ? used : 1);
    }
    text_add(&expanded, list);
    return !lookup_built(lookup, &expanded) || paths_try(lookup, expanded.data, way);
}
