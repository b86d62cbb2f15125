/*
 * Inspects a running JVM through /proc. When root runs the command, it switches to the JVM's user:
 * JDK 8 accepts no other peer, the JVM must be able to write its reply, and that user's links
 * cannot then lead to files that only root may use. These functions exit with a message on failure.
 */
#pragma once

#include <sys/types.h>

#include "cli/common/options.h"

#define OWN_FD_PATH "/proc/self/fd/%d"

struct target {
    pid_t pid;
    pid_t inner_pid; /* the pid in the process's own pid namespace */
    int pidfd;       /* -1 if the kernel has no pidfd_open */
    bool catches_sigquit;
    char *shim; /* a name that loads the libjniguard.so that the process has mapped, or NULL */
    char root[32], cwd[32]; /* paths to its root and working directory that its user can follow */
};

/* Opens the JVM whose pid is `operand`, and switches to its user. The caller frees `shim`. */
struct target target_open(const struct command *command, const char *operand);

/* Switches back to root, or to the JVM's user again. Never open that user's paths as root. */
void target_be_root(bool root);

/* Returns a user's name, or else "#1234" as sudo accepts it. The caller frees it. */
char *target_user_name(uid_t user);

/* Exits with a message that starts "process 42 ". */
#define target_fail(target, format, ...)                                                           \
    console_fail("process %d " format, (target)->pid, ##__VA_ARGS__)

/* Opens a file of /proc/PID, and returns its descriptor or -1. */
int target_open_proc(const struct target *target, const char *name, int flags);

/* Returns a file's content up to a limit, or an empty text on error. The caller frees it. */
struct text target_read_proc(const struct target *target, const char *name);
struct text target_read_fd(int fd);
