/*
 * `jniguard run` puts the shim into LD_PRELOAD and then replaces itself with the program, so that
 * signals and the exit status need no forwarding.
 */
#include "cli/common/preload.h"

static int run(char **arguments)
{
    preload_prepare(&run_command, arguments);
    return preload_exec(arguments);
}

const struct command run_command = {
    .name = "run",
    .summary = "Run a program, and trace or restrict the libraries that it loads",
    .usage = "[OPTION...] [--] PROGRAM [ARGUMENT...]",
    .help = "Runs a program with libjniguard.so preloaded, and traces the native libraries\n"
            "that it and its children load. With a policy, it also refuses unlisted ones.\n\n"
            "Example:\n"
            "  jniguard run --policy policy.json --trace trace.jsonl -- java -jar app.jar\n\n"
            "Options:\n" SETTINGS_HELP "\n"
            "Each option overrides its variable, such as JNIGUARD_POLICY. Set JNIGUARD_SHIM\n"
            "to the path of libjniguard.so if that is not installed with this command.\n\n"
            "Exit status: the program's; 126 if it cannot be run, 127 if it is not found.\n",
    .run = run,
};
