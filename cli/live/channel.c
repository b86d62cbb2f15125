/* HotSpot's attach mechanism, the one that jcmd uses: a socket in the VM's /tmp. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/fsuid.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>

#include "cli/common/memory.h"
#include "cli/live/target.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

enum {
    LISTENER_WAIT_MS = 10000,
    POLL_MS = 10,
    ANSWER_WAIT_S = 60,
    LONGEST_ARGUMENT = 1024, /* the protocol's limit */
    REPLY_OPTION_SIZE = 40,
};

/*
 * A VM that listened before it gave up root has a socket of root's. Root lends its access to that
 * one inode, never to a link, and the VM still sees its own user as the peer.
 */
static bool connect_by_name(int fd, const struct target *target)
{
    AUTO_FREE char *path = memory_format("%s/tmp/.java_pid%d", target->root, target->inner_pid);
    AUTO_CLOSE int file = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    struct stat status;
    if (file < 0 || fstat(file, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, OWN_FD, file);
    if (status.st_uid == 0 && status.st_nlink == 1)
        setfsuid(0);
    bool connected = connect(fd, (struct sockaddr *)&address, sizeof address) == 0;
    setfsuid(geteuid());
    return connected;
}

/* -1 unless the target itself is listening: the name may be left over, or someone else's. */
static int connect_to(const struct target *target)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        console_fail("cannot make a socket: %s", strerror(errno));
    struct timeval patience = {.tv_sec = ANSWER_WAIT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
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

/* SIGQUIT starts the listener if the trigger file exists, and otherwise prints a thread dump. */
static int start_listener(const struct target *target)
{
    target_require_safe_signal(target);
    AUTO_FREE char *trigger =
        memory_format("%s/tmp/.attach_pid%d", target->root, target->inner_pid);
    AUTO_CLOSE int file =
        open(trigger, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        fail_to_create(target, trigger);
    target_send_quit(target);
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
static struct text load_agent(int fd, const char *agent, const char *options)
{
    const char *words[] = {"1", "load", agent, "true", options};
    AUTO_TEXT struct text request = {0};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        text_add_bytes(&request, words[i], strlen(words[i]) + 1);
    ssize_t sent = send(fd, memory_text(&request), request.length, MSG_NOSIGNAL);
    return sent == (ssize_t)request.length ? target_drain(fd) : (struct text){0};
}

/* The answer is a status line, then the VM's own words. */
_Noreturn static void explain_silence(const struct target *target, struct text *answer)
{
    char *words = answer->length > 0 ? strchr(answer->data, '\n') : NULL;
    if (!words)
        target_fail(target, "did not answer; it has ended or is hung. `jniguard status` shows "
                            "whether the request took effect");
    for (char *at = ++words; *at; at++)
        if (*at == '\n')
            *at = at[1] ? ' ' : '\0';
    if (strstr(words, "EnableDynamicAgentLoading"))
        target_fail(
            target,
            "forbids agents (%s); restart it with that option, or with LD_PRELOAD or -agentpath",
            words);
    if (equals(words, "return code: 0") || equals(words, "0"))
        target_fail(target, "could not write its reply; check for space in its /tmp");
    target_fail(target, "could not load the agent: %s", words);
}

struct text channel_ask(const struct target *target, const char *agent, const char *options)
{
    if (strlen(agent) > LONGEST_ARGUMENT || strlen(options) + REPLY_OPTION_SIZE > LONGEST_ARGUMENT)
        console_fail(
            "the paths come to more than the %d bytes that a JVM accepts; use shorter ones",
            LONGEST_ARGUMENT - REPLY_OPTION_SIZE);
    AUTO_CLOSE int fd = connect_to(target);
    if (fd < 0)
        fd = start_listener(target);

    AUTO_FREE char *file = memory_format("%s/tmp/.jniguard-XXXXXX", target->root);
    AUTO_CLOSE int made = mkstemp(file);
    if (made < 0)
        fail_to_create(target, file);
    AUTO_FREE char *all_options = memory_format("reply=/tmp/%s,%s", path_name(file), options);
    AUTO_TEXT struct text answer = load_agent(fd, agent, all_options);
    struct text reply = target_drain(made);
    unlink(file);
    if (reply.length < 2 || strcmp(reply.data + reply.length - 2, "\n\n") != 0)
        explain_silence(target, &answer);
    /* JSON has no such bytes, and parts of the reply are printed as they are. */
    for (size_t i = 0; i < reply.length; i++)
        if ((unsigned char)reply.data[i] < ' ' && reply.data[i] != '\n')
            target_fail(target, "gave a reply with control characters, which is not jniguard's");
    return reply;
}
