/* Real paths for directories that need not exist yet. No locks. */
#pragma once

#include "lib/base/text.h"

/*
 * Like realpath, but from the first component that is missing or hidden from us the path is kept as
 * it stands, and in "x.apk!" the archive's own name is resolved. The root comes out as "".
 *
 * `known` is a real path whose components need no second look. Start it empty; a call leaves in it
 * the part of `real` that exists.
 * Returns 0 or an errno value; ENOENT means that ".." follows a missing component.
 */
int links_resolve(const char *path, struct text *real, struct text *known);
