#include "cli/live/attach_protocol.h"

#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/fsuid.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <time.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"

enum {
    LISTENER_WAIT_MS = 10000,
    POLL_MS = 10,
    ANSWER_WAIT_S = 60,
    LONGEST_ARGUMENT = 1024, /* the protocol's limit in bytes */
    REPLY_OPTION_SIZE = 40,
};

static struct text read_below(const char *directory, const char *name)
{
    AUTO_FREE char *path = memory_format("%s/%s", directory, name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    return target_read_fd(fd);
}

/* HotSpot starts this thread once it can act on SIGQUIT. JDK 26 shortens the name differently. */
static bool has_signal_dispatcher(const struct target *target)
{
    DIR *tasks = fdopendir(target_open_proc(target, "task", O_RDONLY));
    bool found = false;
    for (const struct dirent *task; tasks && !found && (task = readdir(tasks));) {
        AUTO_FREE char *file = memory_format("task/%s/comm", task->d_name);
        AUTO_TEXT struct text name = target_read_proc(target, file);
        found = equals(name.data, "Signal Dispatch\n") || equals(name.data, "Signal ..atcher\n");
    }
    if (tasks)
        closedir(tasks);
    return found;
}

static bool disables_attach(const struct text *text)
{
    static const char option[] = "+DisableAttachMechanism";
    return text->length > 0 && memmem(text->data, text->length, option, strlen(option));
}

static bool option_file_disables_attach(const struct target *target, const char *argument)
{
    EACH_PIECE (prefix, "@ -XX:VMOptionsFile= -XX:Flags=", " ") {
        if (strncmp(argument, prefix.at, prefix.length) != 0)
            continue;
        const char *path = argument + prefix.length;
        AUTO_TEXT struct text file = read_below(path[0] == '/' ? target->root : target->cwd, path);
        return disables_attach(&file);
    }
    return false;
}

/* Returns '1' or '0' if the VM's performance counters say whether it supports attach, else '?'. */
static char attach_capability(const struct target *target)
{
    static const char counter[] = "sun.rt.jvmCapabilities";
    AUTO_FREE char *user = target_user_name(geteuid());
    AUTO_FREE char *file = memory_format("tmp/hsperfdata_%s/%d", user, target->inner_pid);
    AUTO_TEXT struct text counters = read_below(target->root, file);
    const char *at =
        counters.length ? memmem(counters.data, counters.length, counter, sizeof counter) : NULL;
    for (at = at ? at + sizeof counter : NULL; at && at < counters.data + counters.length; at++)
        if (*at)
            return *at;
    return '?';
}

static bool forbids_attach(const struct target *target)
{
    char capability = attach_capability(target);
    if (capability == '0' || capability == '1')
        return capability == '0';
    AUTO_TEXT struct text arguments = target_read_proc(target, "cmdline");
    AUTO_TEXT struct text variables = target_read_proc(target, "environ");
    bool disabled = disables_attach(&arguments) || disables_attach(&variables);
    for (size_t at = 0; !disabled && at < arguments.length; at += strlen(arguments.data + at) + 1)
        disabled = option_file_disables_attach(target, arguments.data + at);
    return disabled;
}

/*
 * A process that has changed only its effective user refuses signals from that user, so root sends
 * the signal. Root does so only through a pidfd, because a bare pid may have been reused.
 */
static void send_sigquit(const struct target *target)
{
    target_be_root(target->pidfd >= 0);
    long failed = target->pidfd >= 0
                      ? syscall(SYS_pidfd_send_signal, target->pidfd, SIGQUIT, NULL, 0)
                      : kill(target->pid, SIGQUIT);
    if (failed)
        console_warn("cannot signal process %d: %s", target->pid, strerror(errno));
    target_be_root(false);
}

/*
 * A VM that opened its socket before it gave up root has a socket that root owns. setfsuid grants
 * access to that one inode, never through a link, and the VM still sees its own user as the peer.
 */
static bool connect_by_name(int fd, const struct target *target)
{
    AUTO_FREE char *path = memory_format("%s/tmp/.java_pid%d", target->root, target->inner_pid);
    AUTO_CLOSE int file = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, OWN_FD_PATH, file);
    if (status.st_uid == 0 && status.st_nlink == 1)
        setfsuid(0);
    bool connected = connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    setfsuid(geteuid());
    return connected;
}

/* Returns -1 unless the target itself listens, since the socket file may be stale or forged. */
static int connect_to(const struct target *target)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        console_fail("cannot make a socket: %s", strerror(errno));
    struct timeval timeout = {.tv_sec = ANSWER_WAIT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (connect_by_name(fd, target) && getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
        peer.pid == target->pid)
        return fd;
    close(fd);
    return -1;
}

_Noreturn static void fail_to_create(const struct target *target, const char *path)
{
    target_fail(target, "needs a writable /tmp for attach, and %s cannot be made there: %s",
                path_name(path), strerror(errno));
}

/*
 * SIGQUIT starts the listener if the trigger file exists. It would make a VM without attach print a
 * thread dump, and would kill a process that is not ready, so those get no signal.
 */
static int start_listener(const struct target *target)
{
    if (forbids_attach(target))
        target_fail(target, "runs with -XX:+DisableAttachMechanism; restart it without that, or "
                            "with LD_PRELOAD or -agentpath");
    if (!target->catches_sigquit || !has_signal_dispatcher(target))
        target_fail(target, "has libjvm.so but is not a HotSpot JVM that is ready for attach, so "
                            "it was not signalled; if it is still starting, try again");
    AUTO_FREE char *trigger =
        memory_format("%s/tmp/.attach_pid%d", target->root, target->inner_pid);
    AUTO_CLOSE int file =
        open(trigger, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        fail_to_create(target, trigger);
    send_sigquit(target);
    int fd = -1;
    for (int waited = 0; fd < 0 && waited < LISTENER_WAIT_MS; waited += POLL_MS) {
        nanosleep(&(struct timespec){.tv_nsec = POLL_MS * 1000000L}, NULL);
        fd = connect_to(target);
    }
    unlink(trigger);
    if (fd < 0)
        target_fail(target,
                    "did not open its attach socket within %d seconds; it may be hung, or have "
                    "attach turned off",
                    LISTENER_WAIT_MS / 1000);
    return fd;
}

/* A request is the protocol's version, a command and three arguments, each ending in NUL. */
static struct text send_load_request(int fd, const char *agent, const char *options)
{
    const char *fields[] = {"1", "load", agent, "true", options};
    AUTO_TEXT struct text request = {0};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        text_add_bytes(&request, fields[i], strlen(fields[i]) + 1);
    ssize_t sent = send(fd, memory_text(&request), request.length, MSG_NOSIGNAL);
    return sent == (ssize_t)request.length ? target_read_fd(fd) : (struct text){0};
}

/* Explains a missing reply from the VM's answer, which is a status line followed by a message. */
_Noreturn static void fail_without_reply(const struct target *target, struct text *answer)
{
    char *message = answer->length > 0 ? strchr(answer->data, '\n') : NULL;
    if (!message)
        target_fail(target, "did not answer; it has ended or is hung. `jniguard status` shows "
                            "whether the request took effect");
    for (char *at = ++message; *at; at++)
        if (*at == '\n')
            *at = at[1] ? ' ' : '\0';
    if (strstr(message, "EnableDynamicAgentLoading"))
        target_fail(
            target,
            "forbids agents (%s); restart it with that option, or with LD_PRELOAD or -agentpath",
            message);
    if (equals(message, "return code: 0") || equals(message, "0"))
        target_fail(target, "could not write its reply; check for space in its /tmp");
    target_fail(target, "could not load the agent: %s", message);
}

struct text attach_protocol_load_agent(const struct target *target, const char *agent,
                                       const char *options)
{
    if (strlen(agent) > LONGEST_ARGUMENT || strlen(options) + REPLY_OPTION_SIZE > LONGEST_ARGUMENT)
        console_fail(
            "the paths come to more than the %d bytes that a JVM accepts; use shorter ones",
            LONGEST_ARGUMENT - REPLY_OPTION_SIZE);
    AUTO_CLOSE int fd = connect_to(target);
    if (fd < 0)
        fd = start_listener(target);

    AUTO_FREE char *file = memory_format("%s/tmp/.jniguard-XXXXXX", target->root);
    AUTO_CLOSE int reply_fd = mkstemp(file);
    if (reply_fd < 0)
        fail_to_create(target, file);
    AUTO_FREE char *all_options = memory_format("reply=/tmp/%s,%s", path_name(file), options);
    AUTO_TEXT struct text answer = send_load_request(fd, agent, all_options);
    struct text reply = target_read_fd(reply_fd);
    unlink(file);
    if (reply.length < 2 || strcmp(reply.data + reply.length - 2, "\n\n") != 0)
        fail_without_reply(target, &answer);
    /* Parts of the reply are printed unescaped, and valid JSON has no raw control characters. */
    for (size_t i = 0; i < reply.length; i++)
        if ((unsigned char)reply.data[i] < ' ' && reply.data[i] != '\n')
            target_fail(target, "gave a reply with control characters, which is not jniguard's");
    return reply;
}
