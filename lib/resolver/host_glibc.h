/* What glibc's linker has settled for the life of the process, and tells nobody. Any thread. */
#pragma once

#include "lib/base/text.h"
#include "lib/formats/cache.h"

enum {
    HOST_MAX_LEGACY = 4
};

/* What selects a subdirectory or an entry of the cache. */
struct host_capabilities {
    const char *platform; /* $PLATFORM, or NULL */
    /* Nested subdirectories that older linkers search, outermost first. */
    const char *legacy[HOST_MAX_LEGACY];
    unsigned legacy_count;
    struct cache_wanted cache; /* its `levels` also name the subdirectories of glibc-hwcaps */
};

struct host_capabilities host_capabilities(void);

/* The part of that which follows from an x86-64 processor. Nothing on another architecture. */
void host_grade_x86_64(struct host_capabilities *host);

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

/* The default directories, joined by ':', for the caller to free. NULL without memory. */
char *host_find_directories(void);

/* Adds the value of $LIB, which follows from the default directories. */
void host_add_lib(const char *list, struct text *out);

enum absent_state {
    ABSENT_NEVER,
    ABSENT_NOW,
    ABSENT_ONCE,    /* it is there now, but the linker may pass over it */
    ABSENT_UNKNOWN, /* with errno */
};

/*
 * glibc notes once that a search directory is absent, and never looks there again. So this looks at
 * one, spelt as the linker has it, and remembers each that is absent. No lock and no allocation.
 */
enum absent_state host_check_absent(const char *directory);
