/* What glibc's linker settled when it was built or when the process began. Any thread. */
#pragma once

#include "lib/base/text.h"
#include "lib/formats/cache.h"

enum {
    HOST_MAX_LEGACY = 4
};

struct host_capabilities {
    const char *platform; /* $PLATFORM, or NULL */
    /* Nested subdirectories that older linkers search, outermost first. */
    const char *legacy[HOST_MAX_LEGACY];
    unsigned legacy_count;
    struct cache_wanted cache; /* its `levels` also name the subdirectories of glibc-hwcaps */
};

struct host_capabilities host_capabilities(void);

enum host_trait {
    HOST_SEARCHES_LEVELS,
    HOST_SEARCHES_LEGACY,
    HOST_REFUSES_PROGRAMS,
};

/*
 * A guess from the linker's own messages, to say which answer to a doubt is the likely one. Its
 * version would mislead, as distributions carry features back.
 */
bool host_seems_to(enum host_trait trait);

/* Adds the value of $LIB, which follows from the default directories. */
void host_add_lib(const char *list, struct text *out);
