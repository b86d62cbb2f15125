/* Tells which paths are on network or FUSE mounts, where any system call may hang. No locks. */
#pragma once

#include "lib/base/text_buffer.h"

/*
 * Returns the mount points to avoid, NUL-separated. A mount is left out if it holds one of `used`,
 * a list of directories joined by ':' that the process has just searched. `used` may be NULL.
 */
struct text mounts_to_avoid(const char *used);

/* Returns false if `path` is on one of the `avoided` mounts. */
bool mounts_allow(const struct text *avoided, const char *path);
