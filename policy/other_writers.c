#include "policy/other_writers.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"
#include "policy/real_path.h"

struct walk {
    enum policy_writers level;
    uid_t own_uid;
    struct text *evidence;
    unsigned link_count;
    bool in_public_directory; /* anyone can write to the directory that was examined last */
    bool in_sticky_directory; /* the file, or a link to it, is directly in a sticky directory */
};

/*
 * Returns whether another user controls `place`, and adds the reason to the evidence. In a sticky
 * directory anyone can add a file but only its owner can replace it, so there the owner decides.
 */
static bool is_exposed(struct walk *walk, const char *place, const struct stat *status,
                       bool holds_the_file)
{
    bool any_other = walk->level == WRITERS_DENY;
    bool sticky = S_ISDIR(status->st_mode) && status->st_mode & S_ISVTX;
    bool mode_is_harmless =
        S_ISLNK(status->st_mode) || (sticky && (walk->level != WRITERS_WARN || !holds_the_file));
    bool foreign = status->st_uid != 0 && status->st_uid != walk->own_uid;
    walk->in_sticky_directory |= sticky && holds_the_file;
    if (foreign && (any_other || walk->in_public_directory))
        text_addf(walk->evidence, "%s belongs to user %u%s", place, (unsigned)status->st_uid,
                  any_other ? "" : ", in a directory that anyone can write to");
    else if (status->st_mode & S_IWOTH && !mode_is_harmless)
        text_addf(walk->evidence, "anyone can write to %s", place);
    else if (status->st_mode & S_IWGRP && !mode_is_harmless && any_other)
        text_addf(walk->evidence, "group %u can write to %s", (unsigned)status->st_gid, place);
    else
        return false;
    return true;
}

/*
 * Returns whether a failure to examine `place` counts against the file. Except under "deny", a
 * missing or forbidden path does not, since it is clearly not open to everyone.
 */
static bool counts_as_exposed(const struct walk *walk, const char *place)
{
    bool counts = walk->level == WRITERS_DENY || !candidate_error_is_definite(errno);
    if (counts)
        text_addf(walk->evidence, "%s cannot be examined: %s", place, strerror(errno));
    return counts;
}

/* Examines each component of `path` after the first `length` bytes, which end in a slash. */
static bool walk_path(struct walk *walk, const char *path, size_t length)
{
    for (length += length ? strcspn(path + length, "/") : 1;;) {
        AUTO_FREE char *place = strndup(path, length);
        const char *rest = path + length;
        struct stat status;
        if (!place || lstat(place, &status) != 0)
            return counts_as_exposed(walk, place ? place : path);
        if (is_exposed(walk, place, &status, !strchr(rest + strspn(rest, "/"), '/')))
            return true;
        if (S_ISLNK(status.st_mode)) {
            AUTO_FREE char *next = NULL;
            errno = ++walk->link_count <= PATH_MAX_LINKS ? real_path_follow_link(place, rest, &next)
                                                         : ELOOP;
            size_t kept = (size_t)(path_name(place) - place);
            return next ? walk_path(walk, next, strncmp(next, place, kept) == 0 ? kept : 0)
                        : counts_as_exposed(walk, place);
        }
        walk->in_public_directory = S_ISDIR(status.st_mode) && status.st_mode & S_IWOTH;
        if (!*rest)
            return false;
        length += strspn(rest, "/");
        length += strcspn(path + length, "/");
    }
}

/* Returns whether the file has been deleted, so that nobody can replace it under its name. */
static bool is_deleted(const struct closure_file *file, const char *linker_path)
{
    struct stat status;
    if (stat(linker_path, &status) != 0)
        return errno == ENOENT && file->state == CLOSURE_MAPPED && !file->id.offset;
    /* Only its owner can reach a deleted file or a memfd through /proc/self/fd. */
    return status.st_nlink == 0 && (status.st_uid == 0 || status.st_uid == geteuid());
}

bool other_writers_find(struct closure_file *file, enum policy_writers level, struct text *evidence)
{
    /* A clean result is cached, since a load asks again for its warnings and its trace record. */
    if (file->is_private && level != WRITERS_DENY)
        return false;
    const char *linker_path = file->found_as ? file->found_as : file->path;
    AUTO_FREE char *path = candidate_absolute_path(linker_path);
    char *entry = path && file->id.offset ? strstr(path, "!/") : NULL;
    if (entry)
        *entry = '\0';
    struct walk walk = {level, geteuid(), evidence};
    bool found = path ? walk_path(&walk, path, 0) : counts_as_exposed(&walk, linker_path);
    file->is_private = !found && !walk.in_sticky_directory;
    return found && !is_deleted(file, linker_path);
}
