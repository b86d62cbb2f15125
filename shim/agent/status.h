/* The registry as JSON Lines, for `jniguard status`. Call with no lock held. */
#ifndef SHIM_AGENT_STATUS_H
#define SHIM_AGENT_STATUS_H

#include "lib/base/text.h"

/* Adds one object for each library, oldest first. */
void status_add_libraries(struct text *out);

#endif
