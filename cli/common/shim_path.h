/* Finding libjniguard.so. */
#pragma once

#define SHIM_NAME "libjniguard.so"

/*
 * The shim's real path: JNIGUARD_SHIM, else beside the executable, in ../lib/jniguard or ../lib
 * from there, or in the JNIGUARD_LIBDIR of the build. Exits with a message if there is none. The
 * caller frees it.
 */
char *shim_path_find(void);
