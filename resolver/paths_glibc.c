#include "resolver/paths_glibc.h"

#include <string.h>

#include "base/cleanup.h"
#include "resolver/candidate.h"
#include "resolver/host_glibc.h"

/* What a directory holds. Bit N stands for the Nth of the legacy subdirectories. */
enum {
    HAS_LEVELS = 1 << HOST_MAX_LEGACY,
    EXISTS = HAS_LEVELS << 1,
};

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

bool paths_mention_origin(const char *string)
{
    for (; (string = strchr(string, '$')); string++) {
        if (paths_token(string, "ORIGIN"))
            return true;
    }
    return false;
}

static bool paths_built(struct lookup *lookup, const struct text *text)
{
    if (text->failed)
        lookup->shared->error = ENOMEM;
    return !text->failed;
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
            value = host_capabilities().platform;
        } else if ((used = paths_token(string + at, "LIB"))) {
            host_add_lib(out);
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
    return paths_built(lookup, out);
}

static bool paths_has_directory(struct lookup *lookup, const char *directory, const char *name)
{
    AUTO_TEXT struct text path = {0};
    text_add(&path, directory);
    text_add(&path, name);
    struct stat status;
    if (!paths_built(lookup, &path) || !lookup_may_go_on(lookup))
        return false;
    if (stat(text_string(&path), &status) == 0)
        return S_ISDIR(status.st_mode);
    if (!candidate_error_is_answer(errno))
        lookup->shared->error = errno;
    return false;
}

/* Most directories have no special subdirectory, and this spares some twenty opens in each. */
static unsigned paths_examine(struct lookup *lookup, const char *directory)
{
    /* The linker takes a relative directory to exist, as the working directory may change. */
    if (directory[0] == '/' && !paths_has_directory(lookup, directory, ""))
        return 0;
    struct host_capabilities host = host_capabilities();
    unsigned facts = EXISTS;
    if (host.cache.levels[0] && paths_has_directory(lookup, directory, "glibc-hwcaps"))
        facts |= HAS_LEVELS;
    for (unsigned i = 0; i < host.legacy_count; i++)
        facts |= (unsigned)paths_has_directory(lookup, directory, host.legacy[i]) << i;
    return facts;
}

/* Completes `path` with the name, and returns as lookup_try does. */
static int paths_try(struct lookup *lookup, struct text *path)
{
    text_add(path, lookup->name);
    return paths_built(lookup, path) ? lookup_try(lookup, text_string(path)) : 0;
}

static bool paths_search_levels(struct lookup *lookup, const char *directory)
{
    const char *level = host_capabilities().cache.levels;
    for (size_t length; *level; level += length + (level[length] == ':')) {
        length = strcspn(level, ":");
        AUTO_TEXT struct text path = {0};
        text_addf(&path, "%sglibc-hwcaps/%.*s/", directory, (int)length, level);
        if (paths_try(lookup, &path) == 0)
            return true;
    }
    return false;
}

/* Every selection of the names, counting down in binary with the outermost as the highest bit. */
static bool paths_search_legacy(struct lookup *lookup, const char *directory, unsigned facts)
{
    struct host_capabilities host = host_capabilities();
    for (unsigned selection = (1u << host.legacy_count) - 1; selection > 0; selection--) {
        AUTO_TEXT struct text path = {0};
        text_add(&path, directory);
        bool reachable = false;
        for (unsigned i = 0; i < host.legacy_count; i++) {
            if (selection >> (host.legacy_count - 1 - i) & 1) {
                reachable = reachable || facts >> i & 1;
                text_addf(&path, "%s/", host.legacy[i]);
            }
        }
        if (reachable && paths_try(lookup, &path) == 0)
            return true;
    }
    return false;
}

/* `directory` ends in a slash, or is empty for the working directory. Returns as lookup_try. */
static int paths_search_directory(struct lookup *lookup, struct text *directory)
{
    const char *prefix = text_string(directory);
    unsigned facts = lookup_directory(lookup, prefix, paths_examine);
    if (!lookup_may_go_on(lookup))
        return 0;
    if (!(facts & EXISTS))
        return ENOENT;
    if (facts & HAS_LEVELS && paths_search_levels(lookup, prefix))
        return 0;
    if (facts & (HAS_LEVELS - 1) && paths_search_legacy(lookup, prefix, facts))
        return 0;
    return paths_try(lookup, directory);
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
        while (directory.length > 1 && directory.data[directory.length - 1] == '/')
            directory.data[--directory.length] = '\0';
        lookup_note_place(lookup, directory.length > 0 ? directory.data : ".");
        if (directory.length > 0 && directory.data[directory.length - 1] != '/')
            text_add(&directory, "/");
        int error =
            paths_built(lookup, &directory) ? paths_search_directory(lookup, &directory) : 0;
        /* Any other error, such as a loop of links, ends this list but not the search. */
        if (error != ENOENT && error != EACCES)
            return error == 0;
    }
    return false;
}
