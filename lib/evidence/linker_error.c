#include "lib/evidence/linker_error.h"

#include <string.h>
#ifdef __GLIBC__
#include <libintl.h>
#endif

#include "lib/resolver/search.h"

const char *linker_error_find(const char *error, const char *english)
{
    const char *at = strstr(error, english);
#ifdef __GLIBC__
    /* Only glibc translates its messages, once the host has called setlocale, as every JVM does. */
    if (!at)
        at = strstr(error, dgettext("libc", english));
#endif
    return at;
}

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
