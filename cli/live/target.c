#include "cli/live/target.h"

#include <dirent.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <sys/fsuid.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <time.h>

#include "cli/common/shim_path.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"

enum {
    LARGEST_FILE = 256 << 20,
    LISTENER_WAIT_MS = 10000,
    POLL_MS = 10,
    ANSWER_WAIT_S = 60,
    LONGEST_ARGUMENT = 1024, /* the protocol's limit in bytes */
    REPLY_OPTION_SIZE = 40,
};

#define OWN_FD_PATH "/proc/self/fd/%d"
#define target_fail(format, ...) console_fail("process %d " format, target.pid, ##__VA_ARGS__)

struct target_jvm target;

/* The saved user id stays 0, which also keeps the JVM's user from using ptrace on this process. */
void target_be_root(bool root)
{
    uid_t user = root ? 0 : target.user;
    if (target.user && setresuid(user, user, 0) != 0)
        console_fail("cannot become the process's user: %s; run this command as that user",
                     strerror(errno));
}

/* Returns a user's name, or else "#1234" as sudo accepts it. */
static char *user_name(uid_t user)
{
    const struct passwd *entry = getpwuid(user);
    return entry ? memory_copy(entry->pw_name) : memory_format("#%lu", (unsigned long)user);
}

/* Returns a file's content up to a limit, or an empty text on error. */
static struct text read_fd(int fd)
{
    struct text content = {0};
    char block[16384];
    for (ssize_t count;
         content.length < LARGEST_FILE && (count = read(fd, block, sizeof block)) > 0;)
        text_add_bytes(&content, block, (size_t)count);
    memory_text(&content);
    return content;
}

/*
 * A process that has changed its user or has capabilities hides /proc/PID from its own user. Any
 * other process hides it from a root without CAP_SYS_PTRACE, as in a container. So try as both.
 */
static int open_proc(const char *name, int flags)
{
    AUTO_FREE char *path = memory_format("/proc/%d/%s", target.pid, name);
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0) {
        target_be_root(true);
        fd = open(path, flags | O_CLOEXEC);
        target_be_root(false);
    }
    return fd;
}

static struct text read_proc(const char *name)
{
    AUTO_CLOSE int fd = open_proc(name, O_RDONLY);
    return read_fd(fd);
}

/* Returns the number in `column`, from 0, of a /proc/PID/status line, or else its last number. */
static unsigned long long status_number(const char *status, const char *label, int column, int base)
{
    const char *line = strstr(status, label);
    unsigned long long number = 0;
    char *at = line ? (char *)line + strlen(label) : NULL;
    for (int i = 0; at && *at == '\t' && i <= column; i++)
        number = strtoull(at, &at, base);
    return number;
}

static char *mapped_shim(const struct text *maps)
{
    const char *name = strstr(text_string(maps), "/" SHIM_NAME);
    if (!name)
        return NULL;
    /* After an upgrade the path leads to a new file, but the SONAME still finds the mapped shim. */
    if (name[strlen("/" SHIM_NAME)] != '\n')
        return memory_copy(SHIM_NAME);
    const char *line = memrchr(maps->data, '\n', (size_t)(name - maps->data));
    const char *path = strchr(line ? line : maps->data, '/');
    return memory_require(strndup(path, strcspn(path, "\n")));
}

static void take_groups(const char *status, gid_t group)
{
    const char *label = strstr(status, "\nGroups:");
    const char *numbers = label ? label + strlen("\nGroups:") : "";
    AUTO_FREE char *line = memory_require(strndup(numbers, strcspn(numbers, "\n")));
    AUTO_FREE gid_t *list = memory_new((strlen(line) + 1) * sizeof *list);
    size_t count = 0;
    EACH_PIECE (number, line, " \t")
        list[count++] = (gid_t)strtoul(number.at, NULL, 10);
    if (setgroups(count, list) != 0 || setresgid(group, group, group) != 0)
        console_fail("cannot take the process's groups: %s; run this command as its user",
                     strerror(errno));
}

/* Takes the target's effective user and groups if run by root. Exits if the users then differ. */
static void become_owner(const char *status)
{
    uid_t owner = (uid_t)status_number(status, "\nUid:", 1, 10);
    gid_t group = (gid_t)status_number(status, "\nGid:", 1, 10);
    if (geteuid() == 0 && (owner != 0 || group != getegid())) {
        take_groups(status, group);
        target.user = owner;
        target_be_root(false);
    }
    if (owner == geteuid())
        return;
    AUTO_FREE char *name = user_name(owner);
    AUTO_TEXT struct text word = {0};
    escape_shell(&word, name);
    target_fail("belongs to another user, %s; run this command as root, or with sudo -u %s", name,
                memory_text(&word));
}

static struct text read_maps(bool by_root)
{
    AUTO_CLOSE int fd = open_proc("maps", O_RDONLY);
    if (fd < 0 && (errno == EACCES || errno == EPERM))
        target_fail("hides its memory map, as after a change of user or group, or with "
                    "capabilities; run this command as root%s",
                    by_root ? " with CAP_SYS_PTRACE" : "");
    struct text maps = read_fd(fd);
    if (maps.length == 0)
        target_fail("has no memory map: it has ended, or is part of the kernel");
    return maps;
}

void target_open(const struct command *command, const char *operand)
{
    char *end;
    long pid = strtol(operand, &end, 10);
    if (*operand < '1' || *operand > '9' || *end || pid > INT_MAX)
        options_fail(command, "'%s' is not a process id", operand);
    /* Open the pidfd first, so that a process that reuses the pid later cannot get our signal. */
    target = (struct target_jvm){.pid = (pid_t)pid, .pidfd = (int)syscall(SYS_pidfd_open, pid, 0)};

    AUTO_TEXT struct text status_file = read_proc("status");
    const char *status = memory_text(&status_file);
    if (!*status)
        console_fail("there is no process %ld", pid);
    unsigned long long leader = status_number(status, "\nTgid:", 0, 10);
    if (leader != (unsigned long long)pid)
        console_fail("%ld is a thread; give its process, %llu", pid, leader);
    bool by_root = geteuid() == 0;
    become_owner(status);

    AUTO_TEXT struct text maps = read_maps(by_root);
    if (!strstr(text_string(&maps), "/libjvm.so"))
        target_fail("is not a JVM: it has no libjvm.so; `jcmd -l` lists the JVMs");
    if (strstr(status, "\nState:\tT") || strstr(status, "\nState:\tt"))
        target_fail("is stopped; let it continue first");

    pid_t inner = (pid_t)status_number(status, "\nNSpid:", INT_MAX, 10);
    target.inner_pid = inner ? inner : target.pid;
    target.catches_sigquit = status_number(status, "\nSigCgt:", 0, 16) >> (SIGQUIT - 1) & 1;
    target.shim = mapped_shim(&maps);
    snprintf(target.root, sizeof target.root, OWN_FD_PATH, open_proc("root", O_PATH));
    snprintf(target.cwd, sizeof target.cwd, OWN_FD_PATH, open_proc("cwd", O_PATH));
}

/* Keep the target's variables out of our own environment, where the C library would obey them. */
const char *target_variable(const char *name)
{
    static struct text variables;
    if (!variables.data)
        variables = read_proc("environ");
    for (size_t at = 0; at < variables.length; at += strlen(variables.data + at) + 1)
        if (starts_with(variables.data + at, name) && variables.data[at + strlen(name)] == '=')
            return variables.data + at + strlen(name) + 1;
    return NULL;
}

void target_require_access(const char *path, int mode)
{
    AUTO_FREE char *inside = memory_format("%s%s", target.root, path);
    if (access(inside, mode) == 0)
        return;
    int reason = errno;
    AUTO_FREE char *user = user_name(geteuid());
    if (reason == ENOENT)
        target_fail("cannot see %s; if it has mounts of its own, name a place in them, or run this "
                    "command inside its container",
                    path);
    target_fail("runs as %s, who cannot %s %s: %s; give that user access, or use another place",
                user, mode & W_OK ? "write to" : "read", path, strerror(reason));
}

static struct text read_below(const char *directory, const char *name)
{
    AUTO_FREE char *path = memory_format("%s/%s", directory, name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    return read_fd(fd);
}

/* HotSpot starts this thread once it can act on SIGQUIT. JDK 26 shortens the name differently. */
static bool has_signal_dispatcher(void)
{
    DIR *tasks = fdopendir(open_proc("task", O_RDONLY));
    bool found = false;
    for (const struct dirent *task; tasks && !found && (task = readdir(tasks));) {
        AUTO_FREE char *file = memory_format("task/%s/comm", task->d_name);
        AUTO_TEXT struct text name = read_proc(file);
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

static bool option_file_disables_attach(const char *argument)
{
    EACH_PIECE (prefix, "@ -XX:VMOptionsFile= -XX:Flags=", " ") {
        if (strncmp(argument, prefix.at, prefix.length) != 0)
            continue;
        const char *path = argument + prefix.length;
        AUTO_TEXT struct text file = read_below(path[0] == '/' ? target.root : target.cwd, path);
        return disables_attach(&file);
    }
    return false;
}

/* Returns '1' or '0' if the VM's performance counters say whether it supports attach, else '?'. */
static char attach_capability(void)
{
    static const char counter[] = "sun.rt.jvmCapabilities";
    AUTO_FREE char *user = user_name(geteuid());
    AUTO_FREE char *file = memory_format("tmp/hsperfdata_%s/%d", user, target.inner_pid);
    AUTO_TEXT struct text counters = read_below(target.root, file);
    const char *at =
        counters.length ? memmem(counters.data, counters.length, counter, sizeof counter) : NULL;
    for (at = at ? at + sizeof counter : NULL; at && at < counters.data + counters.length; at++)
        if (*at)
            return *at;
    return '?';
}

static bool forbids_attach(void)
{
    char capability = attach_capability();
    if (capability == '0' || capability == '1')
        return capability == '0';
    AUTO_TEXT struct text arguments = read_proc("cmdline");
    AUTO_TEXT struct text variables = read_proc("environ");
    bool disabled = disables_attach(&arguments) || disables_attach(&variables);
    for (size_t at = 0; !disabled && at < arguments.length; at += strlen(arguments.data + at) + 1)
        disabled = option_file_disables_attach(arguments.data + at);
    return disabled;
}

/*
 * A process that has changed only its effective user refuses signals from that user, so root sends
 * the signal. Root does so only through a pidfd, because a bare pid may have been reused.
 */
static void send_sigquit(void)
{
    target_be_root(target.pidfd >= 0);
    long failed = target.pidfd >= 0 ? syscall(SYS_pidfd_send_signal, target.pidfd, SIGQUIT, NULL, 0)
                                    : kill(target.pid, SIGQUIT);
    if (failed)
        console_warn("cannot signal process %d: %s", target.pid, strerror(errno));
    target_be_root(false);
}

/*
 * A VM that opened its socket before it gave up root has a socket that root owns. setfsuid grants
 * access to that one inode, never through a link, and the VM still sees its own user as the peer.
 */
static bool connect_by_name(int fd)
{
    AUTO_FREE char *path = memory_format("%s/tmp/.java_pid%d", target.root, target.inner_pid);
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
static int connect_to(void)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        console_fail("cannot make a socket: %s", strerror(errno));
    struct timeval timeout = {.tv_sec = ANSWER_WAIT_S};
    setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout);
    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout);
    struct ucred peer;
    socklen_t size = sizeof peer;
    if (connect_by_name(fd) && getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
        peer.pid == target.pid)
        return fd;
    close(fd);
    return -1;
}

_Noreturn static void fail_to_create(const char *path)
{
    target_fail("needs a writable /tmp for attach, and %s cannot be made there: %s",
                path_name(path), strerror(errno));
}

/*
 * SIGQUIT starts the listener if the trigger file exists. It would make a VM without attach print a
 * thread dump, and would kill a process that is not ready, so those get no signal.
 */
static int start_listener(void)
{
    if (forbids_attach())
        target_fail("runs with -XX:+DisableAttachMechanism; restart it without that, or "
                    "with LD_PRELOAD or -agentpath");
    if (!target.catches_sigquit || !has_signal_dispatcher())
        target_fail("has libjvm.so but is not a HotSpot JVM that is ready for attach, so "
                    "it was not signalled; if it is still starting, try again");
    AUTO_FREE char *trigger = memory_format("%s/tmp/.attach_pid%d", target.root, target.inner_pid);
    AUTO_CLOSE int file =
        open(trigger, O_WRONLY | O_CREAT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    if (file < 0)
        fail_to_create(trigger);
    send_sigquit();
    int fd = -1;
    for (int waited = 0; fd < 0 && waited < LISTENER_WAIT_MS; waited += POLL_MS) {
        nanosleep(&(struct timespec){.tv_nsec = POLL_MS * 1000000L}, NULL);
        fd = connect_to();
    }
    unlink(trigger);
    if (fd < 0)
        target_fail("did not open its attach socket within %d seconds; it may be hung, or have "
                    "attach turned off",
                    LISTENER_WAIT_MS / 1000);
    return fd;
}

/* A request is the protocol's version, a command and three arguments, each ending in NUL. */
static struct text send_load_request(int fd, const char *options)
{
    const char *fields[] = {"1", "load", target.shim, "true", options};
    AUTO_TEXT struct text request = {0};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        text_add_bytes(&request, fields[i], strlen(fields[i]) + 1);
    ssize_t sent = send(fd, memory_text(&request), request.length, MSG_NOSIGNAL);
    return sent == (ssize_t)request.length ? read_fd(fd) : (struct text){0};
}

/* Explains a missing reply from the VM's answer, which is a status line followed by a message. */
_Noreturn static void fail_without_reply(struct text *answer)
{
    char *message = answer->length > 0 ? strchr(answer->data, '\n') : NULL;
    if (!message)
        target_fail("did not answer; it has ended or is hung. `jniguard status` shows "
                    "whether the request took effect");
    for (char *at = ++message; *at; at++)
        if (*at == '\n')
            *at = at[1] ? ' ' : '\0';
    if (strstr(message, "EnableDynamicAgentLoading"))
        target_fail(
            "forbids agents (%s); restart it with that option, or with LD_PRELOAD or -agentpath",
            message);
    if (equals(message, "return code: 0") || equals(message, "0"))
        target_fail("could not write its reply; check for space in its /tmp");
    target_fail("could not load the agent: %s", message);
}

struct text target_load_agent(const char *options)
{
    if (strlen(target.shim) > LONGEST_ARGUMENT ||
        strlen(options) + REPLY_OPTION_SIZE > LONGEST_ARGUMENT)
        console_fail(
            "the paths come to more than the %d bytes that a JVM accepts; use shorter ones",
            LONGEST_ARGUMENT - REPLY_OPTION_SIZE);
    AUTO_CLOSE int fd = connect_to();
    if (fd < 0)
        fd = start_listener();

    AUTO_FREE char *file = memory_format("%s/tmp/.jniguard-XXXXXX", target.root);
    AUTO_CLOSE int reply_fd = mkstemp(file);
    if (reply_fd < 0)
        fail_to_create(file);
    AUTO_FREE char *all_options = memory_format("reply=/tmp/%s,%s", path_name(file), options);
    AUTO_TEXT struct text answer = send_load_request(fd, all_options);
    struct text reply = read_fd(reply_fd);
    unlink(file);
    if (reply.length < 2 || strcmp(reply.data + reply.length - 2, "\n\n") != 0)
        fail_without_reply(&answer);
    /* Parts of the reply are printed unescaped, and valid JSON has no raw control characters. */
    for (size_t i = 0; i < reply.length; i++)
        if ((unsigned char)reply.data[i] < ' ' && reply.data[i] != '\n')
            target_fail("gave a reply with control characters, which is not jniguard's");
    return reply;
}
