#include <stdio.h>
#include <string.h>

#include "cli/common/command.h"
#include "cli/common/console.h"
#include "cli/common/options.h"
#include "lib/base/cleanup.h"

#define COMMAND_ADDRESS(name) &(name),
static const struct command *const commands[] = {COMMANDS(COMMAND_ADDRESS)};

static void print_overview(FILE *stream)
{
    fputs("Usage: jniguard COMMAND [ARGUMENT...]\n\n"
          "Traces and polices the native libraries that a Java process loads.\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-8s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nOptions:\n"
          "  -h, --help   Show this; after a command, show that command's options\n"
          "  --version    Show the version\n\n"
          "Exit status: 0 if all is well, 1 for findings, 2 for a wrong call.\n",
          stream);
}

static const struct command *command_named(const char *name)
{
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
    }
    console_fail("unknown %s '%s'; try 'jniguard --help'", name[0] == '-' ? "option" : "command",
                 name);
}

static int dispatch(char **arguments)
{
    const char *first = arguments[0];
    if (strcmp(first, "--version") == 0) {
        puts("jniguard " JNIGUARD_VERSION);
        return STATUS_OK;
    }
    if (strcmp(first, "help") != 0 && !options_is_help(first))
        return command_named(first)->run(arguments + 1);
    if (arguments[1])
        options_print_help(command_named(arguments[1]));
    else
        print_overview(stdout);
    return STATUS_OK;
}

int main(int count, char **arguments)
{
    if (count < 2) {
        print_overview(stderr);
        return STATUS_WRONG_CALL;
    }
    console_exit(dispatch(arguments + 1));
}
