#include "lib/resolver/paths_glibc.h"

#include <string.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/element_glibc.h"
#include "lib/resolver/host_glibc.h"

static bool paths_is_name_letter(char letter)
{
    return (letter >= 'A' && letter <= 'Z') || (letter >= 'a' && letter <= 'z') ||
           (letter >= '0' && letter <= '9') || letter == '_';
}

/* The length of $NAME or ${NAME} at the start of `string`, or 0. */
static size_t paths_token(const char *string, const char *name)
{
    if (string[0] != '$')
        return 0;
    bool braced = string[1] == '{';
    size_t end = 1 + braced + strlen(name);
    if (strncmp(string + 1 + braced, name, strlen(name)) != 0)
        return 0;
    if (braced)
        return string[end] == '}' ? end + 1 : 0;
    return paths_is_name_letter(string[end]) ? 0 : end;
}

/* glibc may have put a name of its own in the place of the kernel's. */
static const char *paths_platform(struct lookup *lookup)
{
    const char *own = host_capabilities().platform;
    const char *kernels = (const char *)getauxval(AT_PLATFORM);
    return own == kernels || doubts_suppose(lookup->shared->doubts, "renames the platform", true)
               ? own
               : kernels;
}

bool paths_expand(struct lookup *lookup, const char *string, size_t length,
                  const struct resolver_object *owner, struct text *out)
{
    /* Past this the kernel refuses the path anyway, and tokens could multiply its length. */
    enum {
        TOO_LONG = 8192
    };
    for (size_t at = 0, used; at < length && out->length < TOO_LONG; at += used) {
        const char *value = "";
        if ((used = paths_token(string + at, "ORIGIN"))) {
            value = owner ? owner->origin : NULL;
        } else if ((used = paths_token(string + at, "PLATFORM"))) {
            value = paths_platform(lookup);
        } else if ((used = paths_token(string + at, "LIB"))) {
            host_add_lib(lookup->shared->default_directories, out);
        } else {
            const char *next = memchr(string + at + 1, '$', length - at - 1);
            used = next ? (size_t)(next - string) - at : length - at;
            text_add_bytes(out, string + at, used);
        }
        if (!value) {
            text_clear(out);
            return false;
        }
        text_add(out, value);
    }
    return lookup_built(lookup, out);
}

/*
 * Any other error, such as a loop of links, ends the list but not the search. Linkers that have
 * dropped the legacy subdirectories mostly go on after ENOTDIR too.
 */
static bool paths_list_goes_on(struct lookup *lookup, int error)
{
    return error == ENOENT || error == EACCES ||
           (error == ENOTDIR && doubts_suppose(lookup->shared->doubts, "goes on after ENOTDIR",
                                               !host_seems_to(HOST_SEARCHES_LEGACY)));
}

bool paths_search(struct lookup *lookup, const char *list, const char *separators,
                  const struct resolver_object *owner)
{
    if (!list || !list[0])
        return false;
    AUTO_TEXT struct text directory = {0};
    for (size_t length; list; list = list[length] ? list + length + 1 : NULL) {
        length = strcspn(list, separators);
        text_clear(&directory);
        if (!paths_expand(lookup, list, length, owner, &directory))
            continue;
        int error = element_search(lookup, text_string(&directory), ELEMENT_SEARCHED);
        if (!paths_list_goes_on(lookup, error))
            return error == 0;
    }
    return false;
}

bool paths_search_reported(struct lookup *lookup, const char *list, size_t skip, size_t doubtful)
{
    /* The report runs several lists together, so it does not show where an ended one stops. */
    bool ended = false;
    for (size_t i = 0; *list; i++, list += strlen(list) + 1) {
        if (i < skip && i >= doubtful)
            continue;
        int error = element_search(lookup, list,
                                   i < skip || ended ? ELEMENT_UNLIKELY
                                   : i < doubtful    ? ELEMENT_LIKELY
                                                     : ELEMENT_SEARCHED);
        if (error == 0)
            return true;
        ended |= !paths_list_goes_on(lookup, error);
    }
    return false;
}
