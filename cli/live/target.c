#include "cli/live/target.h"

#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "cli/common/memory.h"
#include "cli/common/shim_path.h"
#include "cli/live/user.h"
#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/words.h"

enum {
    LARGEST_FILE = 256 << 20
};

struct text target_drain(int fd)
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
 * A process that has changed its user or has capabilities is closed to that user. Any other is
 * closed to a root that lacks CAP_SYS_PTRACE, as in a container. So both try.
 */
static int open_in_proc(const struct target *target, const char *name, int flags)
{
    AUTO_FREE char *path = memory_format("/proc/%d/%s", target->pid, name);
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0) {
        user_be_root(true);
        fd = open(path, flags | O_CLOEXEC);
        user_be_root(false);
    }
    return fd;
}

struct text target_read(const struct target *target, const char *name)
{
    AUTO_CLOSE int fd = open_in_proc(target, name, O_RDONLY);
    return target_drain(fd);
}

static struct text read_below(const char *directory, const char *name)
{
    AUTO_FREE char *path = memory_format("%s/%s", directory, name);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    return target_drain(fd);
}

/* The `column`th number, from 0, on a line of /proc/PID/status; the last if there are fewer. */
static unsigned long long status_number(const struct text *status, const char *label, int column,
                                        int base)
{
    const char *line = strstr(text_string(status), label);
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
    /* After an upgrade the path leads to another file, but the SONAME still finds the old one. */
    if (name[strlen("/" SHIM_NAME)] != '\n')
        return memory_copy(SHIM_NAME);
    const char *line = name;
    while (line > maps->data && line[-1] != '\n')
        line--;
    const char *path = strchr(line, '/');
    return memory_need(strndup(path, strcspn(path, "\n")));
}

static void become_owner(const struct target *target, const struct text *status)
{
    uid_t owner = (uid_t)status_number(status, "\nUid:", 1, 10);
    const char *groups = strstr(text_string(status), "\nGroups:");
    user_adopt(owner, (gid_t)status_number(status, "\nGid:", 1, 10),
               groups ? groups + strlen("\nGroups:") : "");
    if (owner == geteuid())
        return;
    AUTO_FREE char *name = user_name(owner);
    AUTO_TEXT struct text word = {0};
    escape_shell(&word, name);
    target_fail(target, "belongs to another user, %s; run this command as root, or with sudo -u %s",
                name, memory_text(&word));
}

static struct text read_maps(const struct target *target, bool by_root)
{
    AUTO_CLOSE int fd = open_in_proc(target, "maps", O_RDONLY);
    if (fd < 0 && (errno == EACCES || errno == EPERM))
        target_fail(target,
                    "hides its memory map, as after a change of user or group, or with "
                    "capabilities; run this command as root%s",
                    by_root ? " with CAP_SYS_PTRACE" : "");
    struct text maps = target_drain(fd);
    if (maps.length == 0)
        target_fail(target, "has no memory map: it has ended, or is part of the kernel");
    return maps;
}

struct target target_open(const struct command *command, const char *word)
{
    char *end;
    long pid = strtol(word, &end, 10);
    if (*word < '1' || *word > '9' || *end || pid > INT_MAX)
        options_fail(command, "'%s' is not a process id", word);
    /* Taken first, so that all that is learnt below is about the process that it stands for. */
    struct target target = {.pid = (pid_t)pid, .pidfd = (int)syscall(SYS_pidfd_open, pid, 0)};

    AUTO_TEXT struct text status = target_read(&target, "status");
    if (status.length == 0)
        console_fail("there is no process %ld", pid);
    unsigned long long leader = status_number(&status, "\nTgid:", 0, 10);
    if (leader != (unsigned long long)pid)
        console_fail("%ld is a thread; give its process, %llu", pid, leader);
    bool by_root = geteuid() == 0;
    become_owner(&target, &status);

    AUTO_TEXT struct text maps = read_maps(&target, by_root);
    if (!strstr(text_string(&maps), "/libjvm.so"))
        target_fail(&target, "is not a JVM: it has no libjvm.so; `jcmd -l` lists the JVMs");
    if (strstr(text_string(&status), "\nState:\tT") || strstr(text_string(&status), "\nState:\tt"))
        target_fail(&target, "is stopped; let it continue first");

    pid_t inner = (pid_t)status_number(&status, "\nNSpid:", INT_MAX, 10);
    target.inner_pid = inner ? inner : target.pid;
    target.catches_quit = status_number(&status, "\nSigCgt:", 0, 16) >> (SIGQUIT - 1) & 1;
    target.shim = mapped_shim(&maps);
    snprintf(target.root, sizeof target.root, OWN_FD, open_in_proc(&target, "root", O_PATH));
    snprintf(target.cwd, sizeof target.cwd, OWN_FD, open_in_proc(&target, "cwd", O_PATH));
    return target;
}

/* HotSpot starts this thread once it is ready to act on SIGQUIT. JDK 26 shortens names anew. */
static bool has_signal_dispatcher(const struct target *target)
{
    DIR *tasks = fdopendir(open_in_proc(target, "task", O_RDONLY));
    bool found = false;
    for (const struct dirent *task; tasks && !found && (task = readdir(tasks));) {
        AUTO_FREE char *file = memory_format("task/%s/comm", task->d_name);
        AUTO_TEXT struct text name = target_read(target, file);
        found = equals(name.data, "Signal Dispatch\n") || equals(name.data, "Signal ..atcher\n");
    }
    if (tasks)
        closedir(tasks);
    return found;
}

static bool mentions_ban(const struct text *text)
{
    static const char ban[] = "+DisableAttachMechanism";
    return text->length > 0 && memmem(text->data, text->length, ban, strlen(ban));
}

static bool option_file_bans(const struct target *target, const char *argument)
{
    EACH_PIECE (prefix, "@ -XX:VMOptionsFile= -XX:Flags=", " ") {
        if (strncmp(argument, prefix.at, prefix.length) != 0)
            continue;
        const char *path = argument + prefix.length;
        AUTO_TEXT struct text file = read_below(path[0] == '/' ? target->root : target->cwd, path);
        return mentions_ban(&file);
    }
    return false;
}

/* The VM's own word where it publishes one, which is unless it runs with -XX:-UsePerfData. */
static char attach_capability(const struct target *target)
{
    static const char counter[] = "sun.rt.jvmCapabilities";
    AUTO_FREE char *user = user_name(geteuid());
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
    AUTO_TEXT struct text arguments = target_read(target, "cmdline");
    AUTO_TEXT struct text variables = target_read(target, "environ");
    bool banned = mentions_ban(&arguments) || mentions_ban(&variables);
    for (size_t at = 0; !banned && at < arguments.length; at += strlen(arguments.data + at) + 1)
        banned = option_file_bans(target, arguments.data + at);
    return banned;
}

void target_require_safe_signal(const struct target *target)
{
    if (forbids_attach(target))
        target_fail(target, "runs with -XX:+DisableAttachMechanism; restart it without that, or "
                            "with LD_PRELOAD or -agentpath");
    if (!target->catches_quit || !has_signal_dispatcher(target))
        target_fail(target, "has libjvm.so but is not a HotSpot JVM that is ready for attach, so "
                            "it was not signalled; if it is still starting, try again");
}

/*
 * A process that has changed only its effective user takes no signal from that one. A bare pid may
 * have been used again by now, so root never signals by that.
 */
void target_send_quit(const struct target *target)
{
    user_be_root(target->pidfd >= 0);
    long failed = target->pidfd >= 0
                      ? syscall(SYS_pidfd_send_signal, target->pidfd, SIGQUIT, NULL, 0)
                      : kill(target->pid, SIGQUIT);
    if (failed)
        console_warn("cannot signal process %d: %s", target->pid, strerror(errno));
    user_be_root(false);
}
