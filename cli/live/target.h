/* A running JVM, as /proc shows it. These exit with a message when it cannot be worked with. */
#pragma once

#include <sys/types.h>

#include "cli/common/options.h"

#define OWN_FD "/proc/self/fd/%d"

struct target {
    pid_t pid;
    pid_t inner_pid; /* in its own pid namespace */
    int pidfd;       /* -1 where the kernel has none */
    bool catches_quit;
    char *shim;    /* the name to load the libjniguard.so that it has mapped by, or NULL */
    char root[32]; /* paths to its root and its working directory, which its user may follow */
    char cwd[32];
};

/* `word` is the command's operand. The process has libjvm.so mapped. Root takes on its user. */
struct target target_open(const struct command *command, const char *word);

/* console_fail, for a message that goes on from "process 42 ". */
#define target_fail(target, format, ...)                                                           \
    console_fail("process %d " format, (target)->pid, ##__VA_ARGS__)

/* All that can be read from `fd`, up to a limit. The caller frees it. */
struct text target_drain(int fd);

/* One of the kernel's files in /proc/PID; empty if it cannot be read. The caller frees it. */
struct text target_read(const struct target *target, const char *name);

/* Exits unless SIGQUIT would start the VM's attach listener and do nothing else. */
void target_require_safe_signal(const struct target *target);
void target_send_quit(const struct target *target);

/*
 * In channel.c. Has the VM load `agent` with these options, and returns the agent's reply: JSON
 * Lines, for the caller to free. Exits with a message if there is none.
 */
struct text channel_ask(const struct target *target, const char *agent, const char *options);
