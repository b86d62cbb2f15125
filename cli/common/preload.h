/* Putting the shim into LD_PRELOAD. */
#pragma once

/* Sets the variable for this process's program. Exits with a message if it cannot. */
void preload_shim(void);
