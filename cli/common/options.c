#include "cli/common/options.h"

#include <stdio.h>

void options_print_help(const struct command *command)
{
    printf("Usage: jniguard %s %s\n\n%s", command->name, command->usage, command->help);
}

/* Stores the option in `word`. Returns whether it took the `next` argument as its value. */
static bool store_option(const struct command *command, const struct option_spec *spec,
                         const char *word, const char *next)
{
    /* Abbreviations are refused, because a new option could make one ambiguous in a script. */
    struct piece name = {word + 2, strcspn(word + 2, "=")};
    while (spec && spec->name && !piece_is(name, spec->name))
        spec++;
    if (!starts_with(word, "--") || !spec || !spec->name)
        options_fail(command, "unknown option '%s'", word);
    bool has_value = name.at[name.length] == '=';
    const char *value = has_value ? name.at + name.length + 1 : next;
    if (spec->flag && has_value)
        options_fail(command, "--%s takes no value", spec->name);
    if (spec->flag)
        *spec->flag = true;
    else if (!value || !*value || (!has_value && starts_with(value, "--")))
        options_fail(command, "--%s needs a value", spec->name);
    else if (spec->list)
        text_add_bytes(spec->list, value, strlen(value) + 1);
    else if (*spec->value)
        options_fail(command, "--%s is given twice", spec->name);
    else
        *spec->value = value;
    return !spec->flag && !has_value;
}

size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments)
{
    size_t operands = 0;
    bool ended = false;
    for (char **word = arguments; *word; word++) {
        if (ended || !starts_with(*word, "-") || equals(*word, "-")) {
            arguments[operands++] = *word;
            ended |= order == OPTIONS_FIRST;
        } else if (equals(*word, "--")) {
            ended = true;
        } else if (is_in_list(*word, "--help -h", " ")) {
            options_print_help(command);
            console_exit(STATUS_OK);
        } else if (store_option(command, specs, word[0], word[1])) {
            word++;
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
