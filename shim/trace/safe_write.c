#include "shim/trace/safe_write.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "shim/process/startup.h"

enum {
    WAIT_BUDGET_US = 700000,
    SLICE_MS = 50, /* Threads share the wait budget, so each polls in short slices. */
    TERMINAL_CHUNK = 64,
};

enum method {
    BY_WRITE,
    BY_SEND,
    /* For a blocking descriptor, each write must fit in the space that poll guarantees. */
    IN_PIPE_CHUNKS,
    IN_TERMINAL_CHUNKS,
};

/* The wait budget is never refilled, or a slow but live reader would delay every load. */
static atomic_int wait_budget_us = WAIT_BUDGET_US;

static bool becomes_writable(int fd)
{
    struct pollfd wanted = {.fd = fd, .events = POLLOUT};
    int ready = poll(&wanted, 1, 0);
    while (ready <= 0 && wait_budget_us > 0) {
        uint64_t started = clock_monotonic_ns();
        ready = poll(&wanted, 1, SLICE_MS);
        uint64_t waited_us = (clock_monotonic_ns() - started) / 1000 + 1;
        wait_budget_us -= waited_us < WAIT_BUDGET_US ? (int)waited_us : WAIT_BUDGET_US;
    }
    errno = EAGAIN;
    return ready > 0;
}

static ssize_t write_some(int fd, enum method method, const char *data, size_t length)
{
    if (method == BY_WRITE)
        return write(fd, data, length);
    if (method == BY_SEND)
        return send(fd, data, length, MSG_DONTWAIT);
    size_t limit = method == IN_PIPE_CHUNKS ? PIPE_BUF : TERMINAL_CHUNK;
    return becomes_writable(fd) ? write(fd, data, length < limit ? length : limit) : -1;
}

/* Writes in one call, unless a pipe or a full disk takes only part of the data. */
static size_t write_all(int fd, enum method method, const char *data, size_t length)
{
    size_t done = 0;
    while (done < length) {
        ssize_t count = write_some(fd, method, data + done, length - done);
        if (count > 0)
            done += (size_t)count;
        else if (count < 0 && errno == EAGAIN && wait_budget_us > 0 && becomes_writable(fd))
            wait_budget_us -= 10; /* End the loop even if poll keeps reporting space wrongly. */
        else if (count == 0 || errno != EINTR)
            break;
    }
    return done;
}

static uint64_t bit_of(int signal_number)
{
    return (uint64_t)1 << (signal_number - 1);
}

/*
 * Writes with SIGPIPE, SIGXFSZ and SIGTTOU blocked, and discards the signal if the write raised
 * one. Uses raw system calls, because bionic and ART's libsigchain alter masks that pass through
 * libc.
 */
static size_t write_without_signals(int fd, enum method method, const char *data, size_t length)
{
    uint64_t blocked = bit_of(SIGPIPE) | bit_of(SIGXFSZ) | bit_of(SIGTTOU);
    uint64_t before = 0;
    bool masked = syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before, sizeof before) == 0;
    uint64_t already_pending = 0; /* A signal that was pending before the write is the host's. */
    if (before & blocked)
        syscall(SYS_rt_sigpending, &already_pending, sizeof already_pending);

    size_t written = write_all(fd, method, data, length);
    int error = errno;
    uint64_t raised = error == EPIPE ? bit_of(SIGPIPE) : error == EFBIG ? bit_of(SIGXFSZ) : 0;
    if (written < length && raised & ~already_pending)
        syscall(SYS_rt_sigtimedwait, &raised, NULL, &(struct timespec){0}, sizeof raised);
    if (masked)
        syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, NULL, sizeof before);
    errno = error;
    return written;
}

size_t safe_write(int fd, const char *data, size_t length)
{
    return write_without_signals(fd, BY_WRITE, data, length);
}

size_t safe_write_stream(int fd, const char *data, size_t length)
{
    struct stat status;
    if (!startup_stream_is_intact(fd, &status)) {
        errno = EBADF;
        return 0;
    }
    bool is_pipe = S_ISFIFO(status.st_mode);
    if (!is_pipe && !(S_ISCHR(status.st_mode) && isatty(fd)))
        return write_without_signals(fd, S_ISSOCK(status.st_mode) ? BY_SEND : BY_WRITE, data,
                                     length);
    /*
     * Reopen the stream to get O_NONBLOCK without changing the host's flags. Skip device major 5
     * (/dev/tty and /dev/ptmx), where reopening gives a different terminal.
     */
    AUTO_CLOSE int reopened =
        is_pipe || major(status.st_rdev) != 5
            ? open(fd == STDERR_FILENO ? "/proc/self/fd/2" : "/proc/self/fd/1",
                   O_WRONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY)
            : -1;
    return reopened >= 0 ? safe_write(reopened, data, length)
                         : write_without_signals(fd, is_pipe ? IN_PIPE_CHUNKS : IN_TERMINAL_CHUNKS,
                                                 data, length);
}
