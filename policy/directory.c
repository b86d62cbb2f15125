#include "policy/directory.h"

#include <errno.h>
#include <string.h>

#include "lib/base/path.h"
#include "policy/links.h"
#include "policy/spelling.h"

enum {
    MOST_GLOB_COMPONENTS = 32 /* matching recurses once for each */
};

size_t directory_next_component(const char **path)
{
    const char *at = *path;
    while (at[0] == '/' || (at[0] == '.' && (at[1] == '/' || at[1] == '\0')))
        at++;
    *path = at;
    return strcspn(at, "/");
}

bool directory_has_parent_step(const char *path)
{
    for (size_t length; (length = directory_next_component(&path)); path += length) {
        if (length == 2 && memcmp(path, "..", 2) == 0)
            return true;
    }
    return false;
}

static const char *first_glob_component(const char *path)
{
    const char *at = path + strcspn(path, "*");
    while (*at && at > path && at[-1] != '/')
        at--;
    return at;
}

static size_t count_glob_components(const char *path)
{
    size_t count = 0;
    for (size_t length; (length = directory_next_component(&path)); path += length)
        count += memchr(path, '*', length) != NULL;
    return count;
}

static bool resolve(struct directory *directory, struct source *source, size_t at)
{
    const char *written = text_string(&directory->written);
    int failure = links_resolve(written, &directory->real, &directory->known);
    if (failure == ENOMEM)
        return source_out_of_memory(source);
    if (failure == ENOENT)
        return source_fault(source, at,
                            "\"..\" follows %s, which cannot be found; write the path without it",
                            text_string(&directory->real));
    if (failure) {
        source_fault(source, at, "cannot resolve %.200s: %s", written, strerror(failure));
        source->failure = failure;
    }
    return !failure;
}

/* What exists is spelt as the disk spells it. Nothing vouches for the rest. */
static bool check_spelling(const struct directory *directory, struct source *source, size_t at)
{
    return spelling_check_composed(source, at,
                                   text_string(&directory->real) + directory->known.length) &&
           spelling_check_composed(source, at, directory->globs);
}

bool directory_read(struct directory *directory, struct source *source, size_t at,
                    const char *expanded)
{
    directory->globs = first_glob_component(expanded);
    if (directory_has_parent_step(directory->globs))
        return source_fault(source, at,
                            "\"..\" after a * has no one meaning; write the path without it");
    if (count_glob_components(directory->globs) > MOST_GLOB_COMPONENTS)
        return source_fault(source, at, "more than 32 components have a *; use fewer");

    if (expanded[0] != '/' && source->path[0] != '/')
        return source_fault(source, at,
                            "a relative directory needs the policy's full path; give it");

    struct text *written = &directory->written;
    text_clear(written);
    if (expanded[0] != '/')
        text_add_bytes(written, source->path, (size_t)(path_name(source->path) - source->path));
    text_add_bytes(written, expanded, (size_t)(directory->globs - expanded));
    if (written->failed)
        return source_out_of_memory(source);
    return resolve(directory, source, at) && check_spelling(directory, source, at);
}

void directory_free(struct directory *directory)
{
    text_free(&directory->written);
    text_free(&directory->real);
    text_free(&directory->known);
}
