/* Parses a subcommand's `--flag`, `--name VALUE` and `--name=VALUE`. `--` ends the options. */
#pragma once

#include "cli/common/console.h"

/* Describes one option, by setting exactly one of the three pointers. An array ends with {0}. */
struct option_spec {
    const char *name; /* without the dashes */
    bool *flag;
    const char **value; /* may be given once */
    struct text *list;  /* may be repeated; collects the values, NUL-separated */
};

enum option_order {
    OPTIONS_ANYWHERE,
    OPTIONS_FIRST, /* the first operand ends the options */
};

/*
 * Stores the options, leaves the NULL-terminated operands in `arguments`, and returns their number.
 * Exits after --help or a usage error. `specs` may be NULL. Call it once per process, with the part
 * of argv that follows the subcommand's name.
 */
size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments);

/* Tells whether the value of --format is "json". Exits unless it is "json", "text" or NULL. */
bool options_want_json(const struct command *command, const char *format);

void options_print_help(const struct command *command);

/* Prints a usage error with a pointer to --help, and exits. */
#define options_fail(command, format, ...)                                                         \
    console_fail(format "; try 'jniguard %s --help'", ##__VA_ARGS__, (command)->name)
