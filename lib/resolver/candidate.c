#include "lib/resolver/candidate.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/zip.h"

enum {
    MAX_ARCHIVE_PATH = 511 /* bionic looks for no archive in a longer path */
};

struct candidate candidate_of(int fd, const struct stat *status)
{
    uint64_t size = S_ISREG(status->st_mode) ? (uint64_t)status->st_size : 0;
    return (struct candidate){fd, status->st_mode, size, file_id_of(status), file_stamp_of(status)};
}

/* Returns whether to retry a call, since an error such as EIO may be gone when the linker tries. */
static bool may_be_transient(int error)
{
    return error != ENOENT && error != ENOTDIR && error != EACCES;
}

static bool open_with_flags(const char *path, int flags, struct candidate *candidate)
{
    *candidate = NO_CANDIDATE;
    do
        candidate->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | flags);
    while (candidate->fd < 0 && errno == EINTR);
    struct stat status;
    if (candidate->fd >= 0 && fstat(candidate->fd, &status) == 0)
        *candidate = candidate_of(candidate->fd, &status);
    else
        candidate_close(candidate);
    return candidate->fd >= 0;
}

bool candidate_open(const char *path, struct candidate *candidate)
{
    if (open_with_flags(path, O_NONBLOCK, candidate))
        return true;
    if (!may_be_transient(errno))
        return false;
    struct stat status;
    bool leased = errno == EWOULDBLOCK && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return open_with_flags(path, leased ? 0 : O_NONBLOCK, candidate);
}

bool candidate_open_regular(const char *path, struct candidate *candidate)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           open_with_flags(path, O_NONBLOCK, candidate);
}

static bool select_entry(struct candidate *candidate, struct zip *zip,
                         const struct zip_entry *entry)
{
    candidate->id.offset = entry->offset;
    candidate->size = entry->size;
    candidate->entry = text_take(&zip->name);
    errno = ENOMEM;
    return candidate->entry != NULL;
}

enum archive_state candidate_open_entry(const char *path, struct candidate *candidate,
                                        const char **fault)
{
    *candidate = NO_CANDIDATE;
    if (path[0] != '/' || !strstr(path, "!/"))
        return ARCHIVE_ABSENT;
    /* bionic removes "dir/.." from the text of the path, even if "dir" is a symbolic link. */
    AUTO_FREE char *archive = path_normalize(path);
    if (!archive)
        return ARCHIVE_UNKNOWN;
    char *separator = strstr(archive, "!/");
    if (!separator || strlen(archive) > MAX_ARCHIVE_PATH)
        return ARCHIVE_ABSENT;
    *separator = '\0';
    if (!candidate_open(archive, candidate))
        return candidate_error_is_definite(errno) ? ARCHIVE_ABSENT : ARCHIVE_UNKNOWN;

    AUTO_ZIP struct zip zip;
    struct zip_entry entry;
    bool found =
        zip_open(&zip, candidate->fd, candidate->size) && zip_find(&zip, separator + 2, &entry);
    *fault = zip.fault;
    if (!reader_succeeded(&zip.reader))
        return ARCHIVE_UNKNOWN;
    if (!found)
        return zip.fault ? ARCHIVE_DAMAGED : ARCHIVE_ABSENT;
    if (entry.method != ZIP_STORED)
        return ARCHIVE_COMPRESSED;
    if (entry.offset % (uint64_t)sysconf(_SC_PAGESIZE) != 0)
        return ARCHIVE_MISALIGNED;
    return select_entry(candidate, &zip, &entry) ? ARCHIVE_OPEN : ARCHIVE_UNKNOWN;
}

bool candidate_narrow(struct candidate *candidate, uint64_t offset)
{
    if (offset == 0)
        return true;
    AUTO_ZIP struct zip zip;
    struct zip_entry entry;
    if (zip_open(&zip, candidate->fd, candidate->size) && zip_find_at(&zip, offset, &entry) &&
        entry.method == ZIP_STORED)
        return select_entry(candidate, &zip, &entry);
    candidate->id.offset = offset;
    candidate->size = offset < candidate->size ? candidate->size - offset : 0;
    return reader_succeeded(&zip.reader);
}

void candidate_close(struct candidate *candidate)
{
    cleanup_close(&candidate->fd);
    cleanup_free(&candidate->entry);
    candidate->fd = -1;
    candidate->entry = NULL;
}

bool candidate_is_directory(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 && (!may_be_transient(errno) || stat(path, &status) != 0))
        return false;
    errno = ENOTDIR;
    return S_ISDIR(status.st_mode);
}

char *candidate_absolute_path(const char *path)
{
    if (path[0] == '/')
        return strdup(path);
    AUTO_FREE char *directory = getcwd(NULL, 0);
    return directory ? path_join(directory, path) : NULL;
}

char *candidate_archive_path(const char *path)
{
    const char *separator = strstr(path, "!/");
    return strndup(path, separator ? (size_t)(separator - path) : strlen(path));
}

/* Asks /proc first, because by now `path` may lead to another file than the one that is open. */
static char *real_path_of_file(const struct candidate *candidate, const char *path)
{
    static const char deleted[] = " (deleted)";
    char link[32];
    snprintf(link, sizeof link, "/proc/self/fd/%d", candidate->fd);
    AUTO_FREE char *target = malloc(PATH_MAX);
    if (!target)
        return NULL;
    ssize_t length = readlink(link, target, PATH_MAX);
    if (length > 0 && length < PATH_MAX && target[0] == '/') {
        target[length] = '\0';
        /* The kernel appends " (deleted)" to an unlinked file, but a real name may end so too. */
        struct stat status;
        if (ends_with(target, deleted) &&
            (lstat(target, &status) != 0 || status.st_ino != candidate->id.inode))
            target[(size_t)length - strlen(deleted)] = '\0';
        return strdup(target);
    }
    char *real = realpath(path, NULL);
    /* A pipe that was opened as /dev/stdin has no real path, and can never be mapped. */
    if (!real && errno == ENOENT && !S_ISREG(candidate->mode))
        return candidate_absolute_path(path);
    return real;
}

char *candidate_real_path(const struct candidate *candidate, const char *path)
{
    if (!candidate->entry)
        return real_path_of_file(candidate, path);
    AUTO_FREE char *archive = candidate_archive_path(path);
    AUTO_FREE char *real = archive ? real_path_of_file(candidate, archive) : NULL;
    return real ? text_format("%s!/%s", real, candidate->entry) : NULL;
}
