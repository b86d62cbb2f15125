#include "cli/common/options.h"

#include <getopt.h>
#include <stdio.h>

#include "lib/base/string_util.h"

enum {
    MAX_OPTIONS = 64 /* per subcommand */
};

void options_print_help(const struct command *command)
{
    printf("Usage: jniguard %s %s\n\n%s", command->name, command->usage, command->help);
}

/* Stores the option that getopt_long has just read from the argument `word`. */
static void store_option(const struct command *command, const struct option_spec *spec,
                         const char *word)
{
    /* Abbreviations are refused, because a new option could make one ambiguous in a script. */
    if (!spec || strcspn(word + 2, "=") != strlen(spec->name))
        options_fail(command, "unknown option '%s'", word);
    if (spec->flag && optarg)
        options_fail(command, "--%s takes no value", spec->name);
    if (spec->flag)
        *spec->flag = true;
    else if (!optarg || !*optarg || (!strchr(word, '=') && starts_with(optarg, "--")))
        options_fail(command, "--%s needs a value", spec->name);
    else if (spec->list)
        text_add_bytes(spec->list, optarg, strlen(optarg) + 1);
    else if (*spec->value)
        options_fail(command, "--%s is given twice", spec->name);
    else
        *spec->value = optarg;
}

size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments)
{
    /* An option's code is its index plus MAX_OPTIONS, which is above the codes ':' and '?'. */
    struct option table[MAX_OPTIONS + 1] = {{0}};
    for (int i = 0; specs && specs[i].name && i < MAX_OPTIONS; i++)
        table[i] =
            (struct option){specs[i].name, specs[i].flag ? optional_argument : required_argument,
                            NULL, MAX_OPTIONS + i};
    char **argv = arguments - 1;
    int argc = 1;
    while (argv[argc])
        argc++;
    size_t operands = 0;
    for (bool ended = false; optind < argc;) {
        const char *word = argv[optind];
        if (!ended && is_in_list(word, "--help -h", " ")) {
            options_print_help(command);
            console_exit(STATUS_OK);
        }
        /* "+" stops at each operand, whatever POSIXLY_CORRECT says. ":" turns off libc's errors. */
        int code = ended ? -1 : getopt_long(argc, argv, "+:", table, NULL);
        int index = (code == ':' ? optopt : code) - MAX_OPTIONS;
        if (code != -1) {
            store_option(command, specs && index >= 0 ? &specs[index] : NULL, word);
        } else if (!ended && equals(word, "--")) {
            ended = true;
        } else {
            arguments[operands++] = argv[optind++];
            ended |= order == OPTIONS_FIRST;
        }
    }
    arguments[operands] = NULL;
    return operands;
}

bool options_want_json(const struct command *command, const char *format)
{
    if (format && !is_in_list(format, "text json", " "))
        options_fail(command, "'%s' is not a format; use text or json", format);
    return equals(format, "json");
}
