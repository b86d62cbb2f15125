#include "policy/writers.h"

#include <limits.h>
#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/resolver/candidate.h"

enum {
    MOST_LINKS = 40 /* the kernel's limit */
};

struct walk {
    bool any_other; /* and not only a stranger */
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

/* By the way that the linker goes to the file, which a link or an archive may be part of. */
static bool has_writers(const struct closure_file *file, bool any_other, struct text *evidence)
{
    const char *spelling = file->found_as ? file->found_as : file->path;
    struct stat status;
    bool exists = stat(spelling, &status) == 0;
    if (!exists && errno == ENOENT && file->state == CLOSURE_MAPPED && !file->id.offset)
        return false;
    /* Behind /proc/self/fd, a deleted file or a memfd can be reached by its owner alone. */
    if (exists && status.st_nlink == 0 && (status.st_uid == 0 || status.st_uid == geteuid()))
        return false;
    AUTO_FREE char *path = candidate_absolute_path(spelling);
    char *entry = path && file->id.offset ? strstr(path, "!/") : NULL;
    if (entry)
        *entry = '\0';
    return path ? walk_path(&(struct walk){any_other, geteuid(), evidence}, path) : any_other;
}

bool writers_find_other(const struct closure_file *file, struct text *evidence)
{
    return has_writers(file, true, evidence);
}

/* Whether the file is safe if the directory that it was found in is. A link may stay in that. */
static bool is_as_safe_as_directory(const struct closure_file *file)
{
    if (file->state != CLOSURE_NEW || !file->found_as || file->found_as[0] != '/' ||
        file->id.offset || file->mode & S_IWOTH)
        return false;
    if (equals(file->found_as, file->path))
        return true;
    char target[NAME_MAX + 1];
    ssize_t length = readlink(file->found_as, target, sizeof target);
    return length < 0 ? errno == EINVAL
                      : piece_is((struct piece){target, (size_t)length}, path_name(file->path));
}

/* It changes with the directory, its owner or mode, and every tenth of a second. 0 if unknown. */
static uint64_t state_of_directory(const char *file)
{
    AUTO_FREE char *directory = path_directory(file);
    struct stat status;
    if (!directory || stat(directory, &status) != 0)
        return 0;
    uint64_t facts[] = {table_hash_string(directory),
                        status.st_dev,
                        status.st_ino,
                        status.st_uid,
                        status.st_mode,
                        clock_elapsed() / CLOCK_RECENT_NS};
    return table_hash_bytes(facts, sizeof facts) | 1;
}

/* Through a directory further up, a stranger can only put another in this one's place. */
bool writers_find_stranger(const struct closure_file *file, const struct closure_file **last_safe,
                           struct text *evidence)
{
    static _Atomic uint64_t safe_state;
    if (!is_as_safe_as_directory(file))
        return has_writers(file, false, evidence);
    if (*last_safe && path_is_beside(file->found_as, (*last_safe)->found_as))
        return false;
    uint64_t state = state_of_directory(file->found_as);
    if ((!state || state != safe_state) && has_writers(file, false, evidence))
        return true;
    safe_state = state;
    *last_safe = file;
    return false;
}
