/* Libraries inside ZIP archives, which bionic maps in place. The resolver's rules apply. */
#pragma once

#include "lib/resolver/candidate.h"

enum archive_state {
    ARCHIVE_OPEN,
    ARCHIVE_ABSENT, /* no "!/" in the path, no such archive, or no such entry */
    ARCHIVE_DAMAGED,
    ARCHIVE_COMPRESSED,
    ARCHIVE_MISALIGNED,
    ARCHIVE_UNKNOWN, /* with errno */
};

/*
 * Opens "/a/base.apk!/lib/x86/libx.so" as the linker would. Close the candidate in any case. For a
 * damaged archive `*fault` says what is wrong.
 */
enum archive_state archive_open(const char *path, struct candidate *candidate, const char **fault);

/*
 * Narrows an open file to the library at `offset`: the entry that starts there if the file is an
 * archive, and else all the rest. False with errno.
 */
bool archive_narrow(struct candidate *candidate, uint64_t offset);
