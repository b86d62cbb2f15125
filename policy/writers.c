#include "policy/writers.h"

#include <limits.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"

enum {
    MOST_LINKS = 40 /* the kernel's limit */
};

struct walk {
    bool any_other; /* WRITERS_OTHER */
    uid_t own;
    struct text *evidence;
    unsigned links;
    bool in_public_directory; /* anyone can write to the last directory on the way */
};

/* In a sticky directory others can add names, but change only their own. */
static bool is_exposed(const struct walk *walk, const char *place, const struct stat *status,
                       bool holds_the_file)
{
    bool sticky = S_ISDIR(status->st_mode) && status->st_mode & S_ISVTX;
    bool guarded = S_ISLNK(status->st_mode) || (sticky && (walk->any_other || !holds_the_file));
    bool foreign = status->st_uid != 0 && status->st_uid != walk->own;
    if (foreign && (walk->any_other || walk->in_public_directory))
        text_addf(walk->evidence, "%s belongs to user %u%s", place, (unsigned)status->st_uid,
                  walk->any_other ? "" : ", in a directory that anyone can write to");
    else if (status->st_mode & S_IWOTH && !guarded)
        text_addf(walk->evidence, "anyone can write to %s", place);
    else if (status->st_mode & S_IWGRP && !guarded && walk->any_other)
        text_addf(walk->evidence, "group %u can write to %s", (unsigned)status->st_gid, place);
    else
        return false;
    return true;
}

static bool cannot_see(const struct walk *walk, const char *place)
{
    if (walk->any_other)
        text_addf(walk->evidence, "%s cannot be examined: %s", place, strerror(errno));
    return walk->any_other;
}

/* The path with the link that it starts with replaced by its target. NULL with errno. */
static char *behind_link(const char *link, const char *rest)
{
    AUTO_FREE char *target = malloc(PATH_MAX);
    ssize_t length = target ? readlink(link, target, PATH_MAX) : -1;
    if (length <= 0)
        return NULL;
    int kept = target[0] == '/' ? 0 : (int)(path_name(link) - link);
    return text_format("%.*s%.*s%s", kept, link, (int)length, target, rest);
}

static bool walk_path(struct walk *walk, const char *path)
{
    for (size_t length = 1;;) {
        AUTO_FREE char *place = strndup(path, length);
        const char *rest = path + length;
        struct stat status;
        if (!place || lstat(place, &status) != 0)
            return cannot_see(walk, place ? place : path);
        if (is_exposed(walk, place, &status, !strchr(rest + strspn(rest, "/"), '/')))
            return true;
        walk->in_public_directory = S_ISDIR(status.st_mode) && status.st_mode & S_IWOTH;
        if (S_ISLNK(status.st_mode)) {
            errno = ELOOP;
            AUTO_FREE char *next = ++walk->links <= MOST_LINKS ? behind_link(place, rest) : NULL;
            return next ? walk_path(walk, next) : cannot_see(walk, place);
        }
        if (!*rest)
            return false;
        length += strspn(rest, "/");
        length += strcspn(path + length, "/");
    }
}

bool writers_find(const char *path, enum writers_kind kind, struct text *evidence)
{
    return walk_path(&(struct walk){kind == WRITERS_OTHER, geteuid(), evidence}, path);
}
