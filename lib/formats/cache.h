/* glibc's ld.so.cache, in its old, new and combined formats. The file is untrusted. No locks. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/formats/reader.h"

/* Which entries suit the process. */
struct cache_wanted {
    uint32_t flags;       /* ldconfig's code for the architecture */
    uint64_t legacy_bits; /* the legacy capability and platform bits that an entry may ask for */
    unsigned isa_level;   /* the highest that it may ask for; 0 is the baseline */
    const char *levels;   /* names below glibc-hwcaps, best first, joined by ':' */
    /* May be NULL. Has the last word on an entry for a level, or for legacy capabilities. */
    bool (*takes)(void *context, const char *path, bool is_legacy, bool suits);
    void *context;
};

/*
 * Sets `path` to the entry that the linker would pick, or empties it: a broken cache lists
 * nothing. False, with errno, only without memory or after an I/O error.
 */
bool cache_find(struct reader *reader, const struct cache_wanted *wanted, const char *name,
                struct text *path);
