#include "cli/common/options.h"

#include <stdio.h>
#include <string.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"

size_t options_count(char *const *arguments)
{
    size_t count = 0;
    while (arguments[count])
        count++;
    return count;
}

bool options_is_help(const char *argument)
{
    return strcmp(argument, "--help") == 0 || strcmp(argument, "-h") == 0;
}

void options_print_help(const struct command *command)
{
    printf("Usage: jniguard %s %s\n\n%s", command->name, command->usage, command->help);
}

void options_fail(const struct command *command, const char *format, ...)
{
    AUTO_TEXT struct text fault = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&fault, format, arguments);
    va_end(arguments);
    console_fail("%s; try 'jniguard %s --help'", memory_text(&fault), command->name);
}

static const struct option_spec *find_spec(const struct option_spec *spec, const char *argument)
{
    if (argument[1] != '-')
        return NULL;
    size_t length = strcspn(argument + 2, "=");
    for (; spec->name; spec++) {
        if (strlen(spec->name) == length && strncmp(spec->name, argument + 2, length) == 0)
            return spec;
    }
    return NULL;
}

static void store_value(const struct command *command, const struct option_spec *spec,
                        const char *value)
{
    if (!value || !*value)
        options_fail(command, "--%s needs a value", spec->name);
    if (spec->value && *spec->value)
        options_fail(command, "--%s is given twice", spec->name);
    const char **slot = spec->value ? spec->value : spec->list;
    while (*slot)
        slot++;
    *slot = value;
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
    const char *equals = strchr(*at, '=');
    if (spec->flag && equals)
        options_fail(command, "--%s takes no value", spec->name);
    if (spec->flag)
        *spec->flag = true;
    else if (equals)
        store_value(command, spec, equals + 1);
    else
        store_value(command, spec, at[1] && strncmp(at[1], "--", 2) != 0 ? *++at : NULL);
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
        } else if (strcmp(*at, "--") == 0) {
            ended = true;
            at++;
        } else {
            at = take_option(command, specs, at);
        }
    }
    arguments[count] = NULL;
    return count;
}
