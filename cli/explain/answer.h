/* Chooses the failure that mattered in a run, and prints the answer of `jniguard explain`. */
#pragma once

#include <sys/types.h>

#include "cli/report/print.h"

/* The program that `explain` runs. The answer depends on how it ended. */
extern struct child {
    pid_t pid;
    bool has_ended;
    int status; /* as from waitpid, once it has ended */
    const char
        *signal; /* the name of the signal that ended it, or that its status reports; or NULL */
    bool has_orphans; /* a process that it started is still running */
} child;

/* Returns the problem of the summary that explains how the run ended, or NULL. */
const struct problem *answer_choose(void);

/* Prints `chosen` and a line for each other problem, or else one line about a run without any. */
void answer_print(const struct problem *chosen);
