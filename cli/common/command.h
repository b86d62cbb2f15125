/* The subcommands. To add one, define its `struct command` and add a line to COMMANDS. */
#pragma once

enum {
    STATUS_OK = 0,
    STATUS_FINDINGS = 1,
    STATUS_WRONG_CALL = 2, /* also input that cannot be read and output that cannot be written */
};

struct command {
    const char *name;
    const char *summary; /* one line, for `jniguard --help` */
    const char *usage;   /* what follows the name */
    const char *help;
    /* `arguments` follow the name and end in NULL. Returns the exit status. */
    int (*run)(char **arguments);
};

#define COMMANDS(EACH)                                                                             \
    EACH(run_command)                                                                              \
    EACH(report_command)                                                                           \
    EACH(learn_command)                                                                            \
    EACH(check_command)                                                                            \
    EACH(which_command)                                                                            \
    EACH(attach_command)                                                                           \
    EACH(detach_command)                                                                           \
    EACH(status_command)

#define DECLARE_COMMAND(name) extern const struct command name;
COMMANDS(DECLARE_COMMAND)
