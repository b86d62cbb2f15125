#include "lib/evidence/linker_error.h"

#include <string.h>

#include "lib/resolver/search.h"

char *linker_error_after(const char *error, const char *marker, const char *delimiters)
{
    const char *at = strstr(error, marker);
    return at ? strndup(at + strlen(marker), strcspn(at + strlen(marker), delimiters)) : NULL;
}

char *linker_error_symbol(const char *error)
{
    char *name = linker_error_after(error, "undefined symbol: ", ","); /* glibc */
    if (!name)
        name = linker_error_after(error, "cannot locate symbol \"", "\""); /* bionic */
    if (!name)
        name = linker_error_after(error, "Symbol not found: ", ""); /* musl's dlsym */
    /* musl writes "Error relocating FILE: NAME: symbol not found". */
    const char *end = name ? NULL : strstr(error, ": symbol not found");
    const char *space = end ? memrchr(error, ' ', (size_t)(end - error)) : NULL;
    return space ? strndup(space + 1, (size_t)(end - space - 1)) : name;
}

const struct closure_file *linker_error_file(const struct closure *closure, const char *error)
{
    const struct closure_file *named = NULL;
    size_t longest = 0;
    EACH_FILE (file, closure) {
        const char *spelling = search_rules.uses_real_paths ? file->path : file->found_as;
        if (file->state == CLOSURE_NEW && strstr(error, spelling) && strlen(spelling) > longest) {
            named = file;
            longest = strlen(spelling);
        }
    }
    return named;
}
