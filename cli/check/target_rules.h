/* The rules by which a target's dynamic linker refuses one file, whatever else is loaded. */
#pragma once

#include "cli/jar/platform_build.h"

/* Sends each fault of the build. A message continues a sentence that starts with the file's path.
 */
void target_rules_check(const struct target *target, const struct build *build,
                        struct finding_sink sink);
