#include "shim/trace/output.h"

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
    PATIENCE_US = 700000,
    SLICE_MS = 50, /* so that a thread sees what the others have waited meanwhile */
    TERMINAL_PIECE = 64,
};

enum manner {
    PLAINLY,
    BY_SEND,
    /* The descriptor blocks, so each write must fit the room that poll has promised. */
    IN_PIPE_PIECES,
    IN_TERMINAL_PIECES,
};

/* It is never given back: a reader that is slow but alive would otherwise delay every load. */
static atomic_int patience_us = PATIENCE_US;

static bool becomes_writable(int fd)
{
    struct pollfd wanted = {.fd = fd, .events = POLLOUT};
    int ready = poll(&wanted, 1, 0);
    while (ready <= 0 && patience_us > 0) {
        uint64_t started = clock_elapsed();
        ready = poll(&wanted, 1, SLICE_MS);
        uint64_t waited_us = (clock_elapsed() - started) / 1000 + 1;
        patience_us -= waited_us < PATIENCE_US ? (int)waited_us : PATIENCE_US;
    }
    errno = EAGAIN;
    return ready > 0;
}

static ssize_t write_some(int fd, enum manner manner, const char *data, size_t length)
{
    if (manner == PLAINLY)
        return write(fd, data, length);
    if (manner == BY_SEND)
        return send(fd, data, length, MSG_DONTWAIT);
    size_t most = manner == IN_PIPE_PIECES ? PIPE_BUF : TERMINAL_PIECE;
    return becomes_writable(fd) ? write(fd, data, length < most ? length : most) : -1;
}

/* One write as a rule. More follow only where a pipe or a full disk took part of the line. */
static bool write_all(int fd, enum manner manner, const char *data, size_t length, size_t *done)
{
    for (*done = 0; *done < length;) {
        ssize_t count = write_some(fd, manner, data + *done, length - *done);
        if (count > 0)
            *done += (size_t)count;
        else if (count < 0 && errno == EAGAIN && patience_us > 0 && becomes_writable(fd))
            patience_us -= 10; /* poll can be wrong for ever */
        else if (count == 0 || errno != EINTR)
            return false;
    }
    return true;
}

static uint64_t bit_of(int signal_number)
{
    return (uint64_t)1 << (signal_number - 1);
}

/*
 * A write can raise three signals. Each would kill or stop the host, or call its handler. These are
 * the kernel's own calls: Android's libc and libsigchain change a mask that passes through them.
 */
static bool write_without_signals(int fd, enum manner manner, const char *data, size_t length,
                                  size_t *done)
{
    uint64_t blocked = bit_of(SIGPIPE) | bit_of(SIGXFSZ) | bit_of(SIGTTOU);
    uint64_t before = 0;
    bool masked = syscall(SYS_rt_sigprocmask, SIG_BLOCK, &blocked, &before, sizeof before) == 0;
    uint64_t hosts = 0; /* can only be pending if the host blocks them itself */
    if (before & blocked)
        syscall(SYS_rt_sigpending, &hosts, sizeof hosts);

    bool written = write_all(fd, manner, data, length, done);
    int error = errno;
    uint64_t ours = error == EPIPE ? bit_of(SIGPIPE) : error == EFBIG ? bit_of(SIGXFSZ) : 0;
    if (!written && ours & ~hosts)
        syscall(SYS_rt_sigtimedwait, &ours, NULL, &(struct timespec){0}, sizeof ours);
    if (masked)
        syscall(SYS_rt_sigprocmask, SIG_SETMASK, &before, NULL, sizeof before);
    errno = error;
    return written;
}

bool output_write(int fd, const char *data, size_t length, size_t *written)
{
    return write_without_signals(fd, PLAINLY, data, length, written);
}

bool output_write_stream(int fd, const char *data, size_t length, size_t *written)
{
    struct stat status;
    *written = 0;
    if (!startup_stream_is_intact(fd, &status)) {
        errno = EBADF;
        return false;
    }
    bool is_pipe = S_ISFIFO(status.st_mode);
    if (!is_pipe && !(S_ISCHR(status.st_mode) && isatty(fd)))
        return write_without_signals(fd, S_ISSOCK(status.st_mode) ? BY_SEND : PLAINLY, data, length,
                                     written);
    /* Opened again, it has flags of our own. /dev/tty and /dev/ptmx would give another terminal. */
    AUTO_CLOSE int own = is_pipe || major(status.st_rdev) != 5
                             ? open(fd == STDERR_FILENO ? "/proc/self/fd/2" : "/proc/self/fd/1",
                                    O_WRONLY | O_NONBLOCK | O_CLOEXEC | O_NOCTTY)
                             : -1;
    return own >= 0 ? output_write(own, data, length, written)
                    : write_without_signals(fd, is_pipe ? IN_PIPE_PIECES : IN_TERMINAL_PIECES, data,
                                            length, written);
}
