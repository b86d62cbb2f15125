/* Starts a program with the shim preloaded, for `run` and `explain`. */
#pragma once

/* Adds the shim to LD_PRELOAD in this process's environment. Exits if there is no shim. */
void preload_shim(void);

/* Replaces this process with the program. If that fails, says why and returns 126 or 127. */
int preload_exec(char **arguments);
