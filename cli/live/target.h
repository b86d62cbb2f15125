/*
 * Inspects a running JVM through /proc, and sends it requests by HotSpot's attach protocol, which
 * jcmd also uses: a Unix socket in the VM's /tmp. These functions exit with a message on failure.
 *
 * When root runs the command, it switches to the JVM's user: JDK 8 accepts no other peer, the JVM
 * must be able to write its reply, and that user's links cannot then lead to files that only root
 * may use.
 */
#pragma once

#include "cli/common/options.h"

extern struct target_jvm {
    pid_t pid;
    pid_t inner_pid; /* the pid in the process's own pid namespace */
    int pidfd;       /* -1 if the kernel has no pidfd_open */
    uid_t user;      /* 0 unless root has switched to another user */
    bool catches_sigquit;
    char *shim; /* a name that loads the libjniguard.so that the process has mapped, or NULL */
    char root[32], cwd[32]; /* paths to its root and working directory that its user can follow */
} target;

/* Opens the JVM whose pid is `operand`, and switches to its user. */
void target_open(const struct command *command, const char *operand);

/* Switches back to root, or to the JVM's user again. Never open that user's paths as root. */
void target_be_root(bool root);

/* Returns a variable of the target's environment, or NULL. */
const char *target_variable(const char *name);

/* Exits unless the target can access an absolute path, in its own mounts and as its own user. */
void target_require_access(const char *path, int mode);

/* Has the VM load `target.shim`, and returns the reply in JSON Lines for the caller to free. */
struct text target_load_agent(const char *options);
