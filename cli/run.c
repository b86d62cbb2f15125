/* jniguard run: becomes the program, so that signals and the exit status need no passing on. */
#include <errno.h>
#include <unistd.h>

#include "cli/common/preload.h"
#include "cli/common/settings.h"

enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
};

static int run(char **arguments)
{
    struct settings given = {0};
    if (settings_parse(&run_command, OPTIONS_FIRST, arguments, &given) == 0)
        options_fail(&run_command, "no program to run");
    settings_export(&given);
    preload_shim();

    execvp(arguments[0], arguments);
    int reason = errno;
    console_warn("cannot run %s: %s", arguments[0], strerror(reason));
    return reason == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
}

const struct command run_command = {
    .name = "run",
    .summary = "Run a program with the shim preloaded",
    .usage = "[OPTION...] [--] PROGRAM [ARGUMENT...]",
    .help = "Runs a program and its children with the shim preloaded.\n\n" SETTINGS_HELP "\n"
            "An option overrides its JNIGUARD_ variable. JNIGUARD_SHIM names the shim, if it\n"
            "is not installed with this command.\n\n"
            "Exit status: the program's; 126 if it cannot be run, 127 if it is not found.\n",
    .run = run,
};
