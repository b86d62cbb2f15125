/* A command's options: `--flag`, `--name VALUE` and `--name=VALUE`. `--` ends them. */
#pragma once

#include "cli/common/command.h"
#include "lib/base/text.h"

/* A list of these ends with {0}. Each sets one of the three pointers. */
struct option_spec {
    const char *name; /* without the dashes */
    bool *flag;
    const char **value; /* may be given once */
    const char **list;  /* may be repeated; needs room for every argument, and starts zeroed */
};

enum option_order {
    OPTIONS_ANYWHERE,
    OPTIONS_FIRST, /* the first operand ends them */
};

/*
 * Leaves only the operands in `arguments`, ending in NULL, and returns their number. Exits after
 * --help, and on a wrong call.
 */
size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments);

size_t options_count(char *const *arguments);
bool options_is_help(const char *argument);
void options_print_help(const struct command *command);

/* Says what is wrong with the call, points to --help, and exits. */
_Noreturn void options_fail(const struct command *command, const char *format, ...)
    PRINTF_LIKE(2, 3);
