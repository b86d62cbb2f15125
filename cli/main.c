/* The entry point of the jniguard command, which dispatches to a subcommand. */
#include <stdio.h>

#include "cli/common/options.h"

static const struct command *const commands[] = {
    &explain_command, &run_command,   &report_command, &learn_command,  &inventory_command,
    &check_command,   &which_command, &attach_command, &detach_command, &status_command};

static void print_overview(FILE *stream)
{
    fputs("Usage: jniguard COMMAND [ARGUMENT...]\n\n"
          "Shows which native libraries a Java process loads and why a load fails, and can\n"
          "refuse the libraries that a policy does not allow.\n\n"
          "Example:\n"
          "  jniguard explain -- java -jar app.jar\n\n"
          "Commands:\n",
          stream);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(stream, "  %-9s %s\n", commands[i]->name, commands[i]->summary);
    fputs("\nOptions:\n"
          "  -h, --help   Show this help, or after a command, that command's help\n"
          "  --version    Show the version\n\n"
          "Exit status: 0 on success, 1 if problems were found, 2 for a usage or I/O error.\n",
          stream);
}

static const struct command *find_command(const char *name)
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
        return STATUS_ERROR;
    }
    /* Output that fits in a pipe is sent in one write, so `| head` cannot cause a SIGPIPE. */
    static char buffer[64 * 1024];
    setvbuf(stdout, buffer, isatty(STDOUT_FILENO) ? _IOLBF : _IOFBF, sizeof buffer);
    const char *first = arguments[1];
    int status = STATUS_OK;
    if (equals(first, "--version"))
        puts("jniguard " JNIGUARD_VERSION);
    else if (!is_in_list(first, "help --help -h", " "))
        status = find_command(first)->run(arguments + 2);
    else if (arguments[2])
        options_print_help(find_command(arguments[2]));
    else
        print_overview(stdout);
    console_exit(status);
}
