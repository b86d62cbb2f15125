#include "policy/real_path.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"

int real_path_follow_link(const char *link, const char *rest, char **next)
{
    AUTO_FREE char *target = malloc(PATH_MAX);
    ssize_t length = target ? readlink(link, target, PATH_MAX) : -1;
    if (length < 0)
        return target ? errno : ENOMEM;
    int kept = length > 0 && target[0] == '/' ? 0 : (int)(path_name(link) - link);
    *next = text_format("%.*s%.*s%s", kept, link, (int)length, target, rest);
    return *next ? 0 : ENOMEM;
}

static bool is_missing(int error)
{
    return error == ENOENT || error == ENOTDIR || error == EACCES || error == EPERM;
}

/* Works like real_path_follow_link on `real`, and also follows x.apk if "x.apk!" is missing. */
static int follow_component(const struct text *real, const char *rest, char **next)
{
    int error = real_path_follow_link(real->data, rest, next);
    if (!is_missing(error) || rest[-1] != '!')
        return error;
    AUTO_FREE char *archive = strndup(real->data, real->length - 1);
    error = archive ? real_path_follow_link(archive, rest - 1, next) : ENOMEM;
    return error == EINVAL ? ENOENT : error;
}

/* `trusted` is a real path that exists. Sets `*existing` to how many bytes of `real` exist. */
static int resolve(const char *path, const char *trusted, unsigned links_left, struct text *real,
                   size_t *existing)
{
    text_clear(real);
    *existing = 0;
    EACH_PIECE (component, path, "/") {
        bool parent_exists = *existing == real->length;
        if (piece_is(component, "..") && !parent_exists)
            return ENOENT;
        if (piece_is(component, "..") && real->length > 0) {
            *existing = real->length = (size_t)(strrchr(real->data, '/') - real->data);
            real->data[real->length] = '\0';
        }
        if (piece_is(component, "..") || piece_is(component, "."))
            continue;

        text_add(real, "/");
        text_add_bytes(real, component.at, component.length);
        if (real->failed)
            return ENOMEM;
        if (!parent_exists)
            continue;
        AUTO_FREE char *next = NULL;
        int error = path_is_under(trusted, real->data)
                        ? EINVAL
                        : follow_component(real, component.at + component.length, &next);
        if (next)
            return links_left ? resolve(next, trusted, links_left - 1, real, existing) : ELOOP;
        if (error == EINVAL)
            *existing = real->length;
        else if (!is_missing(error))
            return error;
    }
    return 0;
}

int real_path_resolve(const char *path, struct text *real, struct text *existing)
{
    size_t existing_length;
    int error = resolve(path, text_string(existing), PATH_MAX_LINKS, real, &existing_length);
    text_clear(existing);
    if (!error)
        text_add_bytes(existing, real->data, existing_length);
    return existing->failed ? ENOMEM : error;
}
