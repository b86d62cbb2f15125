#include "policy/writers.h"

#include <limits.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    MOST_LINKS = 40 /* the kernel's limit */
};

struct walk {
    enum policy_writers kind;
    uid_t own;
    struct text *evidence;
    unsigned links;
    bool in_public_directory; /* anyone can write to the last directory on the way */
    bool met_sticky_home;     /* the file, or a link to it, lies right in a directory like /tmp */
};

/*
 * In a sticky directory others can add names, but change only their own. So what another user owns
 * there could be anybody's.
 */
static bool is_exposed(struct walk *walk, const char *place, const struct stat *status,
                       bool holds_the_file)
{
    bool any_other = walk->kind == WRITERS_OTHER;
    bool sticky = S_ISDIR(status->st_mode) && status->st_mode & S_ISVTX;
    bool guarded =
        S_ISLNK(status->st_mode) || (sticky && (walk->kind != WRITERS_STRANGER || !holds_the_file));
    bool foreign = status->st_uid != 0 && status->st_uid != walk->own;
    walk->met_sticky_home |= sticky && holds_the_file;
    if (foreign && (any_other || walk->in_public_directory))
        text_addf(walk->evidence, "%s belongs to user %u%s", place, (unsigned)status->st_uid,
                  any_other ? "" : ", in a directory that anyone can write to");
    else if (status->st_mode & S_IWOTH && !guarded)
        text_addf(walk->evidence, "anyone can write to %s", place);
    else if (status->st_mode & S_IWGRP && !guarded && any_other)
        text_addf(walk->evidence, "group %u can write to %s", (unsigned)status->st_gid, place);
    else
        return false;
    return true;
}

/* What is gone, or closed to this user, is not open to all. */
static bool cannot_see(const struct walk *walk, const char *place)
{
    bool counts = walk->kind == WRITERS_OTHER || !candidate_error_is_answer(errno);
    if (counts)
        text_addf(walk->evidence, "%s cannot be examined: %s", place, strerror(errno));
    return counts;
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

/* The first `length` bytes, which end in a slash, have been examined already. */
static bool walk_path(struct walk *walk, const char *path, size_t length)
{
    for (length += length ? strcspn(path + length, "/") : 1;;) {
        AUTO_FREE char *place = strndup(path, length);
        const char *rest = path + length;
        struct stat status;
        if (!place || lstat(place, &status) != 0)
            return cannot_see(walk, place ? place : path);
        if (is_exposed(walk, place, &status, !strchr(rest + strspn(rest, "/"), '/')))
            return true;
        if (S_ISLNK(status.st_mode)) {
            errno = ELOOP;
            AUTO_FREE char *next = ++walk->links <= MOST_LINKS ? behind_link(place, rest) : NULL;
            size_t kept = (size_t)(path_name(place) - place);
            return next ? walk_path(walk, next, strncmp(next, place, kept) == 0 ? kept : 0)
                        : cannot_see(walk, place);
        }
        walk->in_public_directory = S_ISDIR(status.st_mode) && status.st_mode & S_IWOTH;
        if (!*rest)
            return false;
        length += strspn(rest, "/");
        length += strcspn(path + length, "/");
    }
}

/* Whether the file has left the place that its path names, so that nobody can replace it there. */
static bool has_no_place(const struct closure_file *file, const char *spelling)
{
    struct stat status;
    if (stat(spelling, &status) != 0)
        return errno == ENOENT && file->state == CLOSURE_MAPPED && !file->id.offset;
    /* Behind /proc/self/fd, a deleted file or a memfd can be reached by its owner alone. */
    return status.st_nlink == 0 && (status.st_uid == 0 || status.st_uid == geteuid());
}

/* By the way that the linker goes to the file, which a link or an archive may be part of. */
bool writers_find(struct closure_file *file, enum policy_writers kind, struct text *evidence)
{
    if (file->is_private && kind != WRITERS_OTHER)
        return false;
    const char *spelling = file->found_as ? file->found_as : file->path;
    AUTO_FREE char *path = candidate_absolute_path(spelling);
    char *entry = path && file->id.offset ? strstr(path, "!/") : NULL;
    if (entry)
        *entry = '\0';
    struct walk walk = {kind, geteuid(), evidence};
    bool found = path ? walk_path(&walk, path, 0) : cannot_see(&walk, spelling);
    file->is_private = !found && !walk.met_sticky_home;
    return found && !has_no_place(file, spelling);
}
