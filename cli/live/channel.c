#include "cli/live/channel.h"

#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"

enum {
    LISTENER_WAIT_MS = 10000,
    POLL_MS = 10,
    ANSWER_WAIT_S = 60,
    LONGEST_ARGUMENT = 1024, /* the protocol's limit */
    REPLY_OPTION_SIZE = 40,
};

/* -1 unless the target itself is listening: the name may be left over, or someone else's. */
static int connect_to(const struct target *target)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    AUTO_FREE char *path = memory_need(
        text_format("/proc/%ld/root/tmp/.java_pid%ld", (long)target->pid, (long)target->inner_pid));
    memcpy(address.sun_path, path, strlen(path));
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        console_fail("cannot make a socket: %s", strerror(errno));
    struct timeval patience = {.tv_sec = ANSWER_WAIT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0 &&
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.pid == target->pid)
        return fd;
    close(fd);
    return -1;
}

/* SIGQUIT starts the listener if the trigger file exists, and otherwise prints a thread dump. */
static int start_listener(const struct target *target)
{
    target_require_safe_signal(target);
    AUTO_FREE char *trigger = memory_need(text_format("/proc/%ld/root/tmp/.attach_pid%ld",
                                                      (long)target->pid, (long)target->inner_pid));
    AUTO_CLOSE int file =
        open(trigger, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        console_fail("cannot create %s: %s; attaching needs a writable /tmp in the target", trigger,
                     strerror(errno));
    target_send_quit(target);
    int fd = -1;
    for (int waited = 0; fd < 0 && waited < LISTENER_WAIT_MS; waited += POLL_MS) {
        nanosleep(&(struct timespec){.tv_nsec = POLL_MS * 1000000L}, NULL);
        fd = connect_to(target);
    }
    unlink(trigger);
    if (fd < 0)
        console_fail(
            "process %ld did not open its attach socket within %d seconds; it may be hung, "
            "or have attach turned off",
            (long)target->pid, LISTENER_WAIT_MS / 1000);
    return fd;
}

/* A request is the protocol's version, a command and three arguments, each ending in NUL. */
static struct text load_agent(int fd, const char *agent, const char *options)
{
    const char *words[] = {"1", "load", agent, "true", options};
    AUTO_TEXT struct text request = {0};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        text_add_bytes(&request, words[i], strlen(words[i]) + 1);
    struct text answer = {0};
    if (send(fd, memory_text(&request), request.length, MSG_NOSIGNAL) != (ssize_t)request.length)
        return answer;
    char block[1024];
    for (ssize_t count; (count = read(fd, block, sizeof block)) > 0;)
        text_add_bytes(&answer, block, (size_t)count);
    return answer;
}

/* The answer is a status line, then the VM's own words. */
_Noreturn static void explain_silence(const struct target *target, struct text *answer)
{
    char *words = answer->length > 0 ? strchr(answer->data, '\n') : NULL;
    if (!words)
        console_fail("process %ld did not answer; it has ended or is hung. `jniguard status` shows "
                     "whether the request took effect",
                     (long)target->pid);
    for (char *at = ++words; *at; at++)
        if (*at == '\n')
            *at = at[1] ? ' ' : '\0';
    if (strstr(words, "EnableDynamicAgentLoading"))
        console_fail("process %ld forbids agents (%s); restart it with that option, or with "
                     "LD_PRELOAD or -agentpath",
                     (long)target->pid, words);
    if (strcmp(words, "return code: 0") == 0 || strcmp(words, "0") == 0)
        console_fail("process %ld could not write its reply; check for space in its /tmp",
                     (long)target->pid);
    console_fail("process %ld could not load the agent: %s", (long)target->pid, words);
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

    AUTO_FREE char *file =
        memory_need(text_format("/proc/%ld/root/tmp/.jniguard-XXXXXX", (long)target->pid));
    AUTO_CLOSE int made = mkstemp(file);
    if (made < 0)
        console_fail("cannot create %s: %s; attaching needs a writable /tmp in the target", file,
                     strerror(errno));
    AUTO_FREE char *all_options =
        memory_need(text_format("reply=/tmp/%s,%s", path_name(file), options));
    AUTO_TEXT struct text answer = load_agent(fd, agent, all_options);
    struct text reply = target_read(target, "root/tmp/%s", path_name(file));
    unlink(file);
    if (reply.length < 2 || strcmp(reply.data + reply.length - 2, "\n\n") != 0)
        explain_silence(target, &answer);
    return reply;
}
