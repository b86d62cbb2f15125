#include "policy/real_path.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"

struct walk {
    struct text *real;
    const char *trusted;    /* a real path that is known to exist */
    size_t existing_length; /* how much of `real` exists */
    struct piece component; /* the current component of the path, or of `rewritten_path` */
    char *rewritten_path;   /* the last link's target, followed by the components after the link */
    char *target;           /* a buffer of PATH_MAX bytes */
    unsigned link_count;
};

/* Goes back to the root, or to the parent directory. */
static void go_up(struct walk *walk, bool to_root)
{
    struct text *real = walk->real;
    if (real->length > 0) {
        real->length = to_root ? 0 : (size_t)(strrchr(real->data, '/') - real->data);
        real->data[real->length] = '\0';
    }
    walk->existing_length = real->length;
}

/* Replaces the link at the end of `real` with the `length` bytes of its target, and `suffix`. */
static int follow_link(struct walk *walk, size_t length, const char *suffix)
{
    if (++walk->link_count > PATH_MAX_LINKS)
        return ELOOP;
    const char *rest = walk->component.at + walk->component.length;
    char *path = text_format("%.*s%s%s", (int)length, walk->target, suffix, rest);
    if (!path)
        return ENOMEM;
    free(walk->rewritten_path);
    walk->rewritten_path = path;
    walk->component = (struct piece){path, 0};
    go_up(walk, path[0] == '/');
    return 0;
}

static bool is_missing(int error)
{
    return error == ENOENT || error == ENOTDIR || error == EACCES || error == EPERM;
}

/* Finds out whether the last component of `real`, whose parent exists, is a link or is missing. */
static int examine_component(struct walk *walk)
{
    struct text *real = walk->real;
    bool trusted = path_is_under(walk->trusted, real->data);
    ssize_t length = trusted ? -1 : readlink(real->data, walk->target, PATH_MAX);
    if (length >= 0)
        return follow_link(walk, (size_t)length, "");
    if (trusted || errno == EINVAL) {
        walk->existing_length = real->length;
        return 0;
    }
    if (is_missing(errno) && real->data[real->length - 1] == '!') {
        real->data[real->length - 1] = '\0';
        length = readlink(real->data, walk->target, PATH_MAX);
        real->data[real->length - 1] = '!';
        if (length >= 0)
            return follow_link(walk, (size_t)length, "!");
    }
    return errno == EINVAL || is_missing(errno) ? 0 : errno;
}

static int add_component(struct walk *walk)
{
    bool parent_exists = walk->existing_length == walk->real->length;
    if (piece_is(walk->component, "."))
        return 0;
    if (piece_is(walk->component, "..")) {
        if (!parent_exists)
            return ENOENT;
        go_up(walk, false);
        return 0;
    }
    text_add(walk->real, "/");
    text_add_bytes(walk->real, walk->component.at, walk->component.length);
    if (walk->real->failed)
        return ENOMEM;
    return parent_exists ? examine_component(walk) : 0;
}

int real_path_resolve(const char *path, struct text *real, struct text *existing)
{
    AUTO_FREE char *target = malloc(PATH_MAX);
    struct walk walk = {real, text_string(existing), .component = {path, 0}, .target = target};
    int error = target ? 0 : ENOMEM;
    text_clear(real);
    while (!error && piece_next(&walk.component, "/"))
        error = add_component(&walk);
    free(walk.rewritten_path);
    text_clear(existing);
    if (!error)
        text_add_bytes(existing, real->data, walk.existing_length);
    return existing->failed ? ENOMEM : error;
}
