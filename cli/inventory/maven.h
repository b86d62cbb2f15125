/* Works out the Maven coordinates of the JAR that a library is in. */
#pragma once

#include "cli/inventory/inventory.h"
#include "cli/jar/walk.h"

/* Sets the origin's type, group, name and version, as far as they are known. */
void maven_identify(struct inventory *inventory, const struct source *library,
                    struct origin *origin);
