/* Finds the shim, libjniguard.so, for the subcommands that load it into a process. */
#pragma once

#define SHIM_NAME "libjniguard.so"

/*
 * Returns the shim's real path, which the caller frees. Unless JNIGUARD_SHIM is set, the search
 * covers the executable's directory, ../lib/jniguard and ../lib from there, and the build's
 * JNIGUARD_LIBDIR. Exits with a message if there is no shim.
 */
char *shim_path_find(void);
