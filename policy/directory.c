#include "policy/directory.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "policy/value.h"

enum {
    MOST_LINKS = 40,           /* the kernel's limit */
    MOST_GLOB_COMPONENTS = 32, /* matching recurses once for each */
};

struct walk {
    struct text *real;
    const char *known;
    size_t existing;        /* the length of the part of `real` that exists */
    struct piece component; /* inside `spliced` once a link has been followed */
    char *spliced;
    char *target; /* PATH_MAX bytes */
    unsigned links;
};

static void cut(struct text *text, size_t length)
{
    if (text->data)
        text->data[text->length = length] = '\0';
}

static size_t parent_length(const struct text *real)
{
    return real->length ? (size_t)(strrchr(real->data, '/') - real->data) : 0;
}

static bool is_absent(int failure)
{
    return failure == ENOENT || failure == ENOTDIR || failure == EACCES || failure == EPERM;
}

/* Replaces the link that `real` ends in by its target. */
static int follow(struct walk *walk, size_t length, const char *suffix)
{
    if (++walk->links > MOST_LINKS)
        return ELOOP;
    const char *rest = walk->component.at + walk->component.length;
    char *spliced = text_format("%.*s%s%s", (int)length, walk->target, suffix, rest);
    if (!spliced)
        return ENOMEM;
    free(walk->spliced);
    walk->spliced = spliced;
    walk->component = (struct piece){spliced, 0};
    cut(walk->real, walk->target[0] == '/' ? 0 : parent_length(walk->real));
    walk->existing = walk->real->length;
    return 0;
}

/* Looks at the last component of `real`, whose parent exists. */
static int inspect(struct walk *walk)
{
    struct text *real = walk->real;
    bool known = path_is_under(walk->known, real->data);
    ssize_t length = known ? -1 : readlink(real->data, walk->target, PATH_MAX);
    if (length >= 0)
        return follow(walk, (size_t)length, "");
    if (known || errno == EINVAL) {
        walk->existing = real->length;
        return 0;
    }
    if (!is_absent(errno))
        return errno;
    if (real->data[real->length - 1] != '!')
        return 0;
    real->data[real->length - 1] = '\0';
    length = readlink(real->data, walk->target, PATH_MAX);
    real->data[real->length - 1] = '!';
    if (length >= 0)
        return follow(walk, (size_t)length, "!");
    return errno == EINVAL || is_absent(errno) ? 0 : errno;
}

static int step(struct walk *walk)
{
    bool exists = walk->existing == walk->real->length;
    if (piece_is(walk->component, "."))
        return 0;
    if (piece_is(walk->component, "..")) {
        if (!exists)
            return ENOENT;
        walk->existing = parent_length(walk->real);
        cut(walk->real, walk->existing);
        return 0;
    }
    text_add(walk->real, "/");
    text_add_bytes(walk->real, walk->component.at, walk->component.length);
    if (walk->real->failed)
        return ENOMEM;
    return exists ? inspect(walk) : 0;
}

int directory_resolve(const char *path, struct text *real, struct text *known)
{
    AUTO_FREE char *target = malloc(PATH_MAX);
    if (!target)
        return ENOMEM;
    text_clear(real);
    struct walk walk = {real, text_string(known), .component = {path, 0}, .target = target};
    int failure = 0;
    while (!failure && piece_next(&walk.component, "/"))
        failure = step(&walk);
    free(walk.spliced);
    text_clear(known);
    if (!failure)
        text_add_bytes(known, real->data, walk.existing);
    return failure;
}

static const char *first_glob_component(const char *path)
{
    const char *at = path + strcspn(path, "*");
    while (*at && at > path && at[-1] != '/')
        at--;
    return at;
}

static bool check_globs(struct source *source, size_t at, const char *globs)
{
    if (is_among("..", globs, "/"))
        return source_fault(source, at,
                            "\"..\" after a * has no one meaning; write the path without it");
    size_t count = 0;
    EACH_PIECE (component, globs, "/")
        count += memchr(component.at, '*', component.length) != NULL;
    return count <= MOST_GLOB_COMPONENTS ||
           source_fault(source, at, "more than 32 components have a *; use fewer");
}

bool directory_read(struct directory *directory, struct source *source, size_t at,
                    const char *expanded, bool is_file)
{
    directory->globs = is_file ? strchr(expanded, '\0') : first_glob_component(expanded);
    if (!check_globs(source, at, directory->globs))
        return false;
    if (expanded[0] != '/' && source->path[0] != '/')
        return source_fault(source, at,
                            "a relative directory needs the policy's full path; give it");

    struct text *written = &directory->written;
    text_clear(written);
    if (expanded[0] != '/')
        text_add_bytes(written, source->path, (size_t)(path_name(source->path) - source->path));
    text_add_bytes(written, expanded, (size_t)(directory->globs - expanded));
    int failure = written->failed
                      ? ENOMEM
                      : directory_resolve(written->data, &directory->real, &directory->known);
    const char *real = text_string(&directory->real);
    if (failure == ENOMEM)
        return source_out_of_memory(source);
    if (failure == ENOENT)
        return source_fault(source, at,
                            "\"..\" follows %s, which cannot be found; write the path without it",
                            real);
    if (failure)
        return source_report(source, failure, at, "cannot resolve %.200s: %s", written->data,
                             strerror(failure));
    /* What exists is spelt as the disk spells it. Nothing vouches for the rest. */
    return is_file || (value_check_composed(source, at, real + directory->known.length) &&
                       value_check_composed(source, at, directory->globs));
}

void directory_free(struct directory *directory)
{
    text_free(&directory->written);
    text_free(&directory->real);
    text_free(&directory->known);
}
