/* The registry as JSON Lines, for `jniguard status`. Call with no lock held. */
#pragma once

#include "lib/base/text.h"

/* Adds one object for each library, oldest first. */
void status_add_libraries(struct text *out);
