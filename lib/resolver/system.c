/* Whether a file is the system's, judged by its real path alone. */
#include "lib/base/cleanup.h"
#include "lib/base/once.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/resolver/resolver.h"
#include "lib/resolver/search.h"

/* The real path of each default directory, with its NUL; an empty string ends them. */
static char *system_find_directories(void)
{
    const char *list = search_default_directories();
    if (!list)
        return NULL;
    AUTO_TEXT struct text found = {0};
    EACH_PIECE (piece, list, ":") {
        if (piece.at[0] != '/')
            continue;
        AUTO_FREE char *directory = strndup(piece.at, piece.length);
        if (!directory)
            return NULL;
        AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
        if (candidate_open(directory, &opened)) {
            AUTO_FREE char *real = candidate_real_path(&opened, directory);
            if (!real)
                return NULL;
            text_add_bytes(&found, real, strlen(real) + 1);
        } else if (candidate_error_is_answer(errno)) {
            text_add_bytes(&found, directory, piece.length + 1);
        } else {
            return NULL;
        }
    }
    errno = ENOMEM; /* the text may have failed long ago */
    return text_take(&found);
}

const char *resolver_system_directories(void)
{
    static char *_Atomic directories;
    return once_keep(&directories, system_find_directories);
}

bool resolver_is_system_path(const char *path)
{
    EACH_STRING (directory, resolver_system_directories())
        if (path_is_under(path, directory))
            return true;
    return false;
}
