/* Looks up names in glibc's ld.so.cache, in any of its formats. The file is untrusted. No locks. */
#pragma once

#include "lib/formats/reader.h"

/* Describes the process, to select the cache entries that its linker would accept. */
struct ld_cache_query {
    uint32_t flags;       /* ldconfig's code for the architecture */
    uint64_t legacy_bits; /* the legacy hwcap and platform bits that an entry may require */
    unsigned isa_level;   /* the highest ISA level that an entry may require; 0 is the baseline */
    const char *levels;   /* supported glibc-hwcaps subdirectories, best first, joined by ':' */
    /* Optionally overrides the choice of an entry with hwcaps. `suits` is the default choice. */
    bool (*takes)(void *context, const char *path, bool is_legacy, bool suits);
    void *context;
};

/*
 * Sets `path` to the entry that the linker would pick, or empties `path` if there is none. A
 * damaged cache counts as empty. Returns false, with errno, only if memory runs out or a read
 * fails.
 */
bool ld_cache_find(struct reader *reader, const struct ld_cache_query *wanted, const char *name,
                   struct text *path);
