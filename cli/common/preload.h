/* Starts a program with the shim preloaded, for `run` and `explain`. */
#pragma once

#include "cli/common/settings.h"

/*
 * Parses the options, and puts them and the shim into this process's environment. `arguments` is
 * then the program's command line. Exits if there is no program or no shim.
 */
struct settings preload_prepare(const struct command *command, char **arguments);

/* Replaces this process with the program. If that fails, says why and returns 126 or 127. */
int preload_exec(char **arguments);
