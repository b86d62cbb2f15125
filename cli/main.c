#include <stdio.h>
#include <unistd.h>

#include "cli/common/options.h"
#include "lib/base/cleanup.h"
#include "lib/base/words.h"

static const struct command *const commands[] = {&run_command,    &report_command, &learn_command,
                                                 &check_command,  &which_command,  &attach_command,
                                                 &detach_command, &status_command};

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
        if (equals(commands[i]->name, name))
            return commands[i];
    }
    console_fail("unknown %s '%s'; try 'jniguard --help'", name[0] == '-' ? "option" : "command",
                 name);
}

int main(int count, char **arguments)
{
    if (count < 2) {
        print_overview(stderr);
        return STATUS_WRONG_CALL;
    }
    /* What fits in a pipe is written at once, so `report --check | head` keeps its exit status. */
    static char buffer[64 * 1024];
    setvbuf(stdout, buffer, isatty(STDOUT_FILENO) ? _IOLBF : _IOFBF, sizeof buffer);
    const char *first = arguments[1];
    int status = STATUS_OK;
    if (equals(first, "--version"))
        puts("jniguard " JNIGUARD_VERSION);
    else if (!equals(first, "help") && !options_is_help(first))
        status = command_named(first)->run(arguments + 2);
    else if (arguments[2])
        options_print_help(command_named(arguments[2]));
    else
        print_overview(stdout);
    console_exit(status);
}
