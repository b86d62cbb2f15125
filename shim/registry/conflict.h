/* The wording of a conflict, whether jniguard refuses the load or the VM does. */
#pragma once

#include "shim/registry/registry.h"

/* `owned` is NULL if the library was loaded before jniguard could see it. */
void conflict_explain(struct text *message, const char *path, const struct loader *requester,
                      const struct registry_facts *owned);
