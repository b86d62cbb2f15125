/*
 * Inflates and parses the classes of an archive on several threads, to find the many that are valid
 * and have no native method. The walk skips those, and reads the rest in order.
 */
#pragma once

#include "cli/jar/unpack.h"

/*
 * Returns a flag for each entry of the newly opened `zip`, set if the entry can be skipped. The
 * caller frees it. Unpacks no more than `budget` bytes. `name` is for messages.
 */
bool *class_screen(const struct zip *zip, const struct content *archive, const char *name,
                   uint64_t budget);
