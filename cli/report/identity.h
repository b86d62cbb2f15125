/* Whether a load that succeeded brought the library that an earlier one failed to bring. */
#pragma once

#include "cli/trace/record.h"

enum identity {
    IDENTITY_OTHER,
    IDENTITY_POSSIBLE, /* no file was found, and this is named alike, but for its platform */
    IDENTITY_SAME,
};

/* `first` is the first entry of the success's `needs_rule`, or is zeroed. */
enum identity identity_compare(const struct record *failure, const struct record *success,
                               const struct record_need *first);
