#include "lib/resolver/candidate.h"

#include <fcntl.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/text.h"

enum {
    USUAL_PATH_SIZE = 512,
    MAX_PATH_SIZE = 4097,
};

static bool candidate_describe(struct candidate *candidate)
{
    struct stat status;
    if (fstat(candidate->fd, &status) != 0) {
        candidate_close(candidate);
        return false;
    }
    candidate->mode = status.st_mode;
    candidate->size = S_ISREG(status.st_mode) ? (uint64_t)status.st_size : 0;
    candidate->id = file_id_of(&status);
    candidate->stamp = file_stamp_of(&status);
    return true;
}

/* Any other error may be gone when the linker tries, so it must come twice to be believed. */
static bool candidate_error_is_usual(int error)
{
    return error == ENOENT || error == ENOTDIR || error == EACCES;
}

static bool candidate_open_with(const char *path, int flags, struct candidate *candidate)
{
    *candidate = NO_CANDIDATE;
    do
        candidate->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | flags);
    while (candidate->fd < 0 && errno == EINTR);
    return candidate->fd >= 0 && candidate_describe(candidate);
}

bool candidate_open(const char *path, struct candidate *candidate)
{
    if (candidate_open_with(path, O_NONBLOCK, candidate))
        return true;
    if (candidate_error_is_usual(errno))
        return false;
    /* Another process has a lease on the file. The linker would wait for it too. */
    struct stat status;
    bool leased = errno == EWOULDBLOCK && stat(path, &status) == 0 && S_ISREG(status.st_mode);
    return candidate_open_with(path, leased ? 0 : O_NONBLOCK, candidate);
}

bool candidate_glance(const char *path, struct candidate *candidate)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) &&
           candidate_open_with(path, O_NONBLOCK, candidate);
}

bool candidate_is_directory(const char *path)
{
    struct stat status;
    if (stat(path, &status) != 0 && (candidate_error_is_usual(errno) || stat(path, &status) != 0))
        return false;
    errno = ENOTDIR;
    return S_ISDIR(status.st_mode);
}

bool candidate_borrow(int fd, struct candidate *candidate)
{
    *candidate = (struct candidate){.fd = fd, .borrowed = true};
    return candidate_describe(candidate);
}

void candidate_close(struct candidate *candidate)
{
    if (!candidate->borrowed)
        cleanup_close(&candidate->fd);
    cleanup_free(&candidate->entry);
    candidate->fd = -1;
    candidate->entry = NULL;
}

bool candidate_error_is_answer(int error)
{
    return error != ENOMEM && error != EMFILE && error != ENFILE;
}

char *candidate_absolute_path(const char *path)
{
    if (path[0] == '/')
        return strdup(path);
    AUTO_FREE char *directory = getcwd(NULL, 0);
    return directory ? path_join(directory, path) : NULL;
}

/* NULL with errno; ENOENT if /proc does not know. */
static char *candidate_read_link(int fd)
{
    char link[32] = "/proc/self/fd/";
    char *digit = link + strlen(link);
    for (int rest = fd; rest >= 10; rest /= 10)
        digit++;
    for (int rest = fd; *digit != '/'; rest /= 10)
        *digit-- = (char)('0' + rest % 10);

    char usual[USUAL_PATH_SIZE];
    ssize_t length = readlink(link, usual, sizeof usual);
    if (length > 0 && usual[0] == '/' && (size_t)length < sizeof usual)
        return strndup(usual, (size_t)length);
    if (length > 0 && usual[0] == '/') {
        AUTO_FREE char *longer = malloc(MAX_PATH_SIZE);
        if (!longer)
            return NULL;
        length = readlink(link, longer, MAX_PATH_SIZE);
        if (length > 0 && length < MAX_PATH_SIZE)
            return strndup(longer, (size_t)length);
    }
    errno = ENOENT;
    return NULL;
}

/* The kernel marks the path of an unlinked file, but a file may also be named so. */
static void candidate_strip_deleted(const struct candidate *candidate, char *path)
{
    static const char mark[] = " (deleted)";
    size_t length = strlen(path);
    if (length < sizeof mark || strcmp(path + length - strlen(mark), mark) != 0)
        return;
    struct stat status;
    if (lstat(path, &status) != 0 || status.st_ino != candidate->id.inode)
        path[length - strlen(mark)] = '\0';
}

static char *candidate_real_file(const struct candidate *candidate, const char *path)
{
    if (candidate->fd >= 0) {
        char *real = candidate_read_link(candidate->fd);
        if (real)
            candidate_strip_deleted(candidate, real);
        if (real || errno != ENOENT)
            return real;
    }
    char *real = realpath(path, NULL);
    /* A pipe behind /dev/stdin has no path, and can never be mapped. */
    if (!real && errno == ENOENT && !S_ISREG(candidate->mode))
        return candidate_absolute_path(path);
    return real;
}

char *candidate_outer_path(const char *path)
{
    const char *separator = strstr(path, "!/");
    return strndup(path, separator ? (size_t)(separator - path) : strlen(path));
}

char *candidate_real_path(const struct candidate *candidate, const char *path)
{
    if (!candidate->entry)
        return candidate_real_file(candidate, path);
    AUTO_FREE char *archive = candidate_outer_path(path);
    AUTO_FREE char *real = archive ? candidate_real_file(candidate, archive) : NULL;
    return real ? text_format("%s!/%s", real, candidate->entry) : NULL;
}
