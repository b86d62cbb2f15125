#include "policy/links.h"

#include <limits.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"

enum {
    MOST_LINKS = 40 /* the kernel's limit */
};

struct walk {
    struct text *real;
    const char *known;
    size_t existing;  /* the length of the part of `real` that exists */
    const char *rest; /* what is left to resolve, inside `spliced` once a link has been followed */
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
    char *spliced = text_format("%.*s%s%s", (int)length, walk->target, suffix, walk->rest);
    if (!spliced)
        return ENOMEM;
    free(walk->spliced);
    walk->rest = walk->spliced = spliced;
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

static int step(struct walk *walk, const char *component, size_t length)
{
    bool exists = walk->existing == walk->real->length;
    if (length == 0 || (length == 1 && component[0] == '.'))
        return 0;
    if (length == 2 && memcmp(component, "..", 2) == 0) {
        if (!exists)
            return ENOENT;
        walk->existing = parent_length(walk->real);
        cut(walk->real, walk->existing);
        return 0;
    }
    text_add(walk->real, "/");
    text_add_bytes(walk->real, component, length);
    if (walk->real->failed)
        return ENOMEM;
    return exists ? inspect(walk) : 0;
}

int links_resolve(const char *path, struct text *real, struct text *known)
{
    AUTO_FREE char *target = malloc(PATH_MAX);
    if (!target)
        return ENOMEM;
    text_clear(real);
    struct walk walk = {.real = real, .known = text_string(known), .rest = path, .target = target};
    int failure = 0;
    while (!failure && *walk.rest) {
        const char *component = walk.rest + (*walk.rest == '/');
        size_t length = strcspn(component, "/");
        walk.rest = component + length;
        failure = step(&walk, component, length);
    }
    free(walk.spliced);
    text_clear(known);
    if (!failure)
        text_add_bytes(known, real->data, walk.existing);
    return failure;
}
