/*
 * Inflates the entries of an archive on several threads, to find the many that are plain resources
 * or valid classes with no native method. The walk then reads only the others, in order.
 */
#pragma once

#include "cli/jar/unpack.h"

/*
 * Returns a flag for each entry of the newly opened `zip`, set if the entry can be skipped. The
 * caller frees it. Unpacks no more than `budget` bytes. `path` is for messages.
 */
bool *screen_archive(const struct zip *zip, const struct content *archive, const char *path,
                     uint64_t budget);
