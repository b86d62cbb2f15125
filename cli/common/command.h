/* Declares the subcommands. Each defines a `struct command`, and is listed here and in main.c. */
#pragma once

enum {
    STATUS_OK = 0,
    STATUS_FINDINGS = 1,
    STATUS_ERROR = 2, /* also for unreadable input and unwritable output */
};

struct command {
    const char *name;
    const char *summary; /* one line, for `jniguard --help` */
    const char *usage;   /* the synopsis after "jniguard NAME" */
    const char *help;
    /* Takes the NULL-terminated arguments after the name, and returns the exit status. */
    int (*run)(char **arguments);
};

extern const struct command explain_command, run_command, report_command, learn_command,
    inventory_command, check_command, which_command, attach_command, detach_command, status_command;
