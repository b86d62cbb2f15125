/* A command's options: `--flag`, `--name VALUE` and `--name=VALUE`. `--` ends them. */
#pragma once

#include "cli/common/console.h"

/* A list of these ends with {0}. Each sets one of the three pointers. */
struct option_spec {
    const char *name; /* without the dashes */
    bool *flag;
    const char **value; /* may be given once */
    struct text *list;  /* may be repeated; gathers the values for EACH_STRING */
};

enum option_order {
    OPTIONS_ANYWHERE,
    OPTIONS_FIRST, /* the first operand ends them */
};

/*
 * Leaves only the operands in `arguments`, ending in NULL, and returns their number. Exits after
 * --help, and on a wrong call. `specs` may be NULL.
 */
size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments);

/* For the value of --format, which may be NULL. Exits unless it is text or json. */
bool options_want_json(const struct command *command, const char *format);

bool options_is_help(const char *argument);
void options_print_help(const struct command *command);

/* Says what is wrong with the call, points to --help, and exits. */
#define options_fail(command, format, ...)                                                         \
    console_fail(format "; try 'jniguard %s --help'", ##__VA_ARGS__, (command)->name)
