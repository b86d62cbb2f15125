/* musl and bionic look for a name in each directory of a list, and in no subdirectory. */
#include "lib/resolver/path_list.h"

enum {
    MAX_PATH = 511 /* both linkers skip a file whose path is longer */
};

bool path_list_try(struct lookup *lookup, const char *list, struct path_list_rules rules)
{
    AUTO_TEXT struct text path = {0};
    EACH_PIECE (directory, list, rules.separators) {
        text_clear(&path);
        text_add_bytes(&path, directory.at, directory.length);
        if (!rules.hides_absent || access(text_string(&path), F_OK) == 0)
            lookup_add_searched(lookup, text_string(&path));
        text_addf(&path, "/%s", lookup->name);
        if (!lookup_check_text(lookup, &path) || !lookup_step(lookup) ||
            (path.length <= MAX_PATH && rules.ends_at(lookup, path.data)))
            return true;
    }
    return false;
}
