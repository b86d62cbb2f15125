#include "cli/common/options.h"

#include <stdio.h>

#include "lib/base/words.h"

bool options_is_help(const char *argument)
{
    return equals(argument, "--help") || equals(argument, "-h");
}

void options_print_help(const struct command *command)
{
    printf("Usage: jniguard %s %s\n\n%s", command->name, command->usage, command->help);
}

static const struct option_spec *find_spec(const struct option_spec *spec, const char *argument)
{
    struct piece name = {argument + 2, strcspn(argument + 2, "=")};
    for (; argument[1] == '-' && spec && spec->name; spec++) {
        if (piece_is(name, spec->name))
            return spec;
    }
    return NULL;
}

static void store_value(const struct command *command, const struct option_spec *spec,
                        const char *value)
{
    if (!value || !*value)
        options_fail(command, "--%s needs a value", spec->name);
    if (spec->list)
        text_add_bytes(spec->list, value, strlen(value) + 1);
    else if (*spec->value)
        options_fail(command, "--%s is given twice", spec->name);
    else
        *spec->value = value;
}

/* Returns the argument after this option. */
static char **take_option(const struct command *command, const struct option_spec *specs, char **at)
{
    if (options_is_help(*at)) {
        options_print_help(command);
        console_exit(STATUS_OK);
    }
    const struct option_spec *spec = find_spec(specs, *at);
    if (!spec)
        options_fail(command, "unknown option '%s'", *at);
    const char *sign = strchr(*at, '=');
    if (spec->flag && sign)
        options_fail(command, "--%s takes no value", spec->name);
    if (spec->flag)
        *spec->flag = true;
    else if (sign)
        store_value(command, spec, sign + 1);
    else
        store_value(command, spec, at[1] && !starts_with(at[1], "--") ? *++at : NULL);
    return at + 1;
}

size_t options_parse(const struct command *command, const struct option_spec *specs,
                     enum option_order order, char **arguments)
{
    size_t count = 0;
    bool ended = false;
    for (char **at = arguments; *at;) {
        if (ended || (*at)[0] != '-' || (*at)[1] == '\0') {
            arguments[count++] = *at++;
            ended |= order == OPTIONS_FIRST;
        } else if (equals(*at, "--")) {
            ended = true;
            at++;
        } else {
            at = take_option(command, specs, at);
        }
    }
    arguments[count] = NULL;
    return count;
}

bool options_want_json(const struct command *command, const char *format)
{
    if (format && !is_among(format, "text json", " "))
        options_fail(command, "'%s' is not a format; use text or json", format);
    return equals(format, "json");
}
