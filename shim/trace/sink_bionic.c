/*
 * Writes the trace to logcat through logd's socket. liblog is avoided, because it keeps the socket
 * open and would bring itself and libc++ into every process that inherits LD_PRELOAD.
 */
#include "shim/trace/sink.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"

enum {
    MAIN_LOG = 0,
    PRIORITY_INFO = 4,
    PRIORITY_WARN = 5,
    /* logd truncates a message at about 4,060 bytes. The limit leaves room for the <piece> tags. */
    LONGEST_PIECE = 3900,
};

struct __attribute__((packed)) log_header {
    uint8_t log;
    uint16_t thread;
    uint32_t seconds;
    uint32_t nanoseconds;
    uint8_t priority;
    char tag[sizeof "jniguard"];
};

const enum sink_kind sink_default = SINK_LOGCAT;

static bool send_message(int fd, bool is_problem, const char *before, const char *text,
                         size_t length, const char *after)
{
    uint64_t now = clock_realtime_ns();
    struct log_header header = {
        .log = MAIN_LOG,
        .thread = (uint16_t)syscall(SYS_gettid),
        .seconds = (uint32_t)(now / 1000000000),
        .nanoseconds = (uint32_t)(now % 1000000000),
        .priority = is_problem ? PRIORITY_WARN : PRIORITY_INFO,
        .tag = "jniguard",
    };
    struct iovec parts[] = {{&header, sizeof header},
                            {(void *)before, strlen(before)},
                            {(void *)text, length},
                            {(void *)after, strlen(after) + 1}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
    ssize_t sent;
    do
        sent = sendmsg(fd, &message, MSG_NOSIGNAL);
    while (sent < 0 && errno == EINTR);
    return sent >= 0;
}

/* Returns the length of the next piece, which must end between UTF-8 characters for logcat. */
static size_t piece_length(const char *text, size_t left)
{
    if (left <= LONGEST_PIECE)
        return left;
    size_t length = LONGEST_PIECE;
    while (length > LONGEST_PIECE - 3 && (text[length] & 0xc0) == 0x80)
        length--;
    return length;
}

/* Splits a long line into "<piece PID.SERIAL 1/3>...</piece>" messages, which `report` rejoins. */
static bool send_pieces(int fd, bool is_problem, const char *text, size_t length)
{
    static atomic_uint last_serial;
    unsigned serial = ++last_serial;
    unsigned count = 0;
    for (size_t done = 0; done < length; done += piece_length(text + done, length - done))
        count++;
    for (unsigned number = 1; number <= count; number++) {
        char mark[64];
        snprintf(mark, sizeof mark, "<piece %ld.%u %u/%u>", (long)getpid(), serial, number, count);
        size_t piece = piece_length(text, length);
        if (!send_message(fd, is_problem, mark, text, piece, "</piece>"))
            return false;
        text += piece;
        length -= piece;
    }
    return true;
}

bool sink_write_logcat(const char *line, bool is_problem)
{
    static const struct sockaddr_un address = {.sun_family = AF_UNIX, .sun_path = LOG_SOCKET};
    AUTO_CLOSE int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (fd < 0 || connect(fd, (const struct sockaddr *)&address, sizeof address) != 0)
        return false;
    size_t length = strcspn(line, "\n");
    return length <= LONGEST_PIECE ? send_message(fd, is_problem, "", line, length, "")
                                   : send_pieces(fd, is_problem, line, length);
}
