/* Looks up names in glibc's ld.so.cache, in any of its formats. The file is untrusted. No locks. */
#pragma once

#include <stdint.h>

#include "lib/base/string_util.h"

/* Describes the process, to select the cache entries that its linker would accept. */
struct ld_cache_query {
    uint32_t flags;       /* ldconfig's code for the architecture */
    uint64_t legacy_bits; /* the legacy hwcap and platform bits that an entry may require */
    unsigned isa_level;   /* the highest ISA level that an entry may require; 0 is the baseline */
    const char *levels;   /* supported glibc-hwcaps subdirectories, best first, joined by ':' */
    /* Decides whether an entry with hwcaps is taken. `suits` is the default choice. */
    bool (*takes)(void *context, const char *path, bool is_legacy, bool suits);
    void *context;
};

/* Returns the path in `file` that the linker would pick, or "". A damaged cache counts as empty. */
const char *ld_cache_find(struct piece file, const struct ld_cache_query *wanted, const char *name);
