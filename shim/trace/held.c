#include "shim/trace/held.h"

#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/table.h"
#include "shim/process/thread.h"

/* Given to open, O_ASYNC does nothing but stay. No host has a reason for these flags together. */
enum {
    APPENDING = O_WRONLY | O_APPEND | O_NONBLOCK,
    MARKED = APPENDING | O_ASYNC,
};

static bool is_ours(int fd)
{
    int flags = fcntl(fd, F_GETFL);
    return flags >= 0 && (flags & (MARKED | O_RDWR)) == MARKED;
}

/* -1 if there is none, or the host has closed it. */
static int take(struct held *held)
{
    int fd = held->fd;
    held->fd = 0;
    return fd && is_ours(fd) ? fd : -1;
}

/* The file may be rotated during a slow load, and its name changes with the pid or an attach. */
int held_open(const char *path)
{
    struct held *held = &thread_self()->held;
    int fd = take(held);
    if (fd >= 0 && held->path_hash == table_hash_string(path) && clock_is_recent(held->opened_at))
        return fd;
    cleanup_close(&fd);
    held->opened_at = clock_elapsed();
    return open(path, (held_goes_on() ? MARKED : APPENDING) | O_CREAT | O_CLOEXEC | O_NOCTTY,
                S_IRUSR | S_IWUSR | S_IRGRP);
}

/* In the place of a standard stream it would get the library's output. */
void held_give_back(int fd, const char *path)
{
    static atomic_bool mark_stays; /* an emulated kernel may drop it */
    struct held *held = &thread_self()->held;
    int saved = errno;
    if (held_goes_on() && fd > STDERR_FILENO && !held->fd && (mark_stays || is_ours(fd))) {
        mark_stays = true;
        held->fd = fd;
        held->path_hash = table_hash_string(path);
    } else if (fd >= 0) {
        close(fd);
    }
    errno = saved;
}

void held_begin(void)
{
    thread_self()->held.stage = HELD_GOES_ON;
}

void held_end(void)
{
    struct held *held = &thread_self()->held;
    cleanup_close(&(int){take(held)});
    held->stage = HELD_NEVER;
}

void held_expect_last(void)
{
    if (held_goes_on())
        thread_self()->held.stage = HELD_LAST;
}

bool held_goes_on(void)
{
    return thread_self()->held.stage == HELD_GOES_ON;
}

bool held_make_room(void)
{
    int fd = thread_self()->held.fd;
    if (!fd || !is_ours(fd))
        return false;
    AUTO_CLOSE int another = fcntl(fd, F_DUPFD_CLOEXEC, 0);
    if (another >= 0)
        return false;
    held_end();
    return true;
}
