/* Runs a program as a child so that, to its caller, this process seems to be that program. */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

struct child {
    pid_t pid;
    bool has_ended;
    int status;       /* as from waitpid, once it has ended */
    bool has_orphans; /* a process that it started is still running */
};

/*
 * Starts the program. From then on this process blocks signals, has no standard input, and has its
 * standard error as standard output, so that only the program holds those two streams.
 */
struct child child_start(char **arguments);

/*
 * Passes signals on until the program ends. Also returns, with `has_ended` false, if the program
 * goes on for some seconds after a signal has asked it to stop.
 */
void child_wait(struct child *child);

/*
 * Returns the name of the signal that ended the program, or NULL. A shell reports the death of its
 * last command as 128 plus the signal, and `*is_reported` tells if that is all the evidence.
 */
const char *child_signal(const struct child *child, bool *is_reported);

/* Ends this process in the way that the program ended. */
_Noreturn void child_exit_alike(const struct child *child);
