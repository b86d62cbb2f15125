#include "cli/live/target.h"

#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <sys/syscall.h>

#include "cli/common/memory.h"
#include "cli/common/shim_path.h"
#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/string_util.h"

#define LARGEST_FILE (256 << 20)

static uid_t target_user; /* 0 unless root has switched to another user */

/* The saved user id stays 0, which also keeps the JVM's user from using ptrace on this process. */
void target_be_root(bool root)
{
    uid_t user = root ? 0 : target_user;
    if (target_user && setresuid(user, user, 0) != 0)
        console_fail("cannot become the process's user: %s; run this command as that user",
                     strerror(errno));
}

char *target_user_name(uid_t user)
{
    const struct passwd *entry = getpwuid(user);
    return memory_require(entry ? strdup(entry->pw_name)
                                : text_format("#%lu", (unsigned long)user));
}

struct text target_read_fd(int fd)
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
int target_open_proc(const struct target *target, const char *name, int flags)
{
    AUTO_FREE char *path = memory_format("/proc/%d/%s", target->pid, name);
    int fd = open(path, flags | O_CLOEXEC);
    if (fd < 0) {
        target_be_root(true);
        fd = open(path, flags | O_CLOEXEC);
        target_be_root(false);
    }
    return fd;
}

struct text target_read_proc(const struct target *target, const char *name)
{
    AUTO_CLOSE int fd = target_open_proc(target, name, O_RDONLY);
    return target_read_fd(fd);
}

/* Returns the number in `column`, from 0, of a /proc/PID/status line, or else its last number. */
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
    /* After an upgrade the path leads to a new file, but the SONAME still finds the mapped shim. */
    if (name[strlen("/" SHIM_NAME)] != '\n')
        return memory_copy(SHIM_NAME);
    const char *line = memrchr(maps->data, '\n', (size_t)(name - maps->data));
    const char *path = strchr(line ? line : maps->data, '/');
    return memory_require(strndup(path, strcspn(path, "\n")));
}

static void take_groups(const struct text *status, gid_t group)
{
    const char *label = strstr(text_string(status), "\nGroups:");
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
static void become_owner(const struct target *target, const struct text *status)
{
    uid_t owner = (uid_t)status_number(status, "\nUid:", 1, 10);
    gid_t group = (gid_t)status_number(status, "\nGid:", 1, 10);
    if (geteuid() == 0 && (owner != 0 || group != getegid())) {
        take_groups(status, group);
        target_user = owner;
        target_be_root(false);
    }
    if (owner == geteuid())
        return;
    AUTO_FREE char *name = target_user_name(owner);
    AUTO_TEXT struct text word = {0};
    escape_shell(&word, name);
    target_fail(target, "belongs to another user, %s; run this command as root, or with sudo -u %s",
                name, memory_text(&word));
}

static struct text read_maps(const struct target *target, bool by_root)
{
    AUTO_CLOSE int fd = target_open_proc(target, "maps", O_RDONLY);
    if (fd < 0 && (errno == EACCES || errno == EPERM))
        target_fail(target,
                    "hides its memory map, as after a change of user or group, or with "
                    "capabilities; run this command as root%s",
                    by_root ? " with CAP_SYS_PTRACE" : "");
    struct text maps = target_read_fd(fd);
    if (maps.length == 0)
        target_fail(target, "has no memory map: it has ended, or is part of the kernel");
    return maps;
}

struct target target_open(const struct command *command, const char *operand)
{
    char *end;
    long pid = strtol(operand, &end, 10);
    if (*operand < '1' || *operand > '9' || *end || pid > INT_MAX)
        options_fail(command, "'%s' is not a process id", operand);
    /* Open the pidfd first, so that a process that reuses the pid later cannot get our signal. */
    struct target target = {.pid = (pid_t)pid, .pidfd = (int)syscall(SYS_pidfd_open, pid, 0)};

    AUTO_TEXT struct text status = target_read_proc(&target, "status");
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
    target.catches_sigquit = status_number(&status, "\nSigCgt:", 0, 16) >> (SIGQUIT - 1) & 1;
    target.shim = mapped_shim(&maps);
    snprintf(target.root, sizeof target.root, OWN_FD_PATH,
             target_open_proc(&target, "root", O_PATH));
    snprintf(target.cwd, sizeof target.cwd, OWN_FD_PATH, target_open_proc(&target, "cwd", O_PATH));
    return target;
}
