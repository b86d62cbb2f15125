/*
 * The content of a located ZIP entry, whose `offset` counts from the start of `archive`. Each
 * returns NULL, or what is wrong with the entry, as in "its checksum is wrong". They exit, and give
 * `name`, if a read or write fails, or the entry is deflated and the build has no zlib.
 */
#pragma once

#include "lib/formats/zip.h"

/* The first `room` bytes. Only an entry that is shorter than that is checked to its end. */
const char *unpack_bytes(int archive, const char *name, const struct zip_entry *entry,
                         unsigned char *bytes, size_t room);

/* All of it, and never more than its size, as a file in memory. Close `*file` in any case. */
const char *unpack_file(int archive, const char *name, const struct zip_entry *entry, int *file);
