/* Finding libjniguard.so. These exit with a message when they fail. The caller frees the result. */
#pragma once

#define SHIM_NAME "libjniguard.so"

/*
 * The shim's real path: JNIGUARD_SHIM, else beside the executable, in ../lib/jniguard or ../lib
 * from there, or in the JNIGUARD_LIBDIR of the build.
 */
char *shim_path_find(void);

/* `shim` itself, or a link to it if the path holds a character that LD_PRELOAD cannot carry. */
char *shim_path_for_preload(const char *shim);
