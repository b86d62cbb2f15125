/* What glibc's linker settled when it was built or when the process began. Any thread. */
#ifndef RESOLVER_HOST_GLIBC_H
#define RESOLVER_HOST_GLIBC_H

#include "base/text.h"
#include "resolver/cache.h"

enum {
    HOST_MAX_LEGACY = 4
};

struct host_capabilities {
    const char *platform; /* $PLATFORM, or NULL */
    /* Nested subdirectories that glibc searched before 2.37, outermost first. */
    const char *legacy[HOST_MAX_LEGACY];
    unsigned legacy_count;
    struct cache_wanted cache; /* its `levels` also name the subdirectories of glibc-hwcaps */
};

struct host_capabilities host_capabilities(void);

/* Whether this is glibc 2.`minor` or later. */
bool host_is_at_least(unsigned minor);

/* Adds the value of $LIB. */
void host_add_lib(struct text *out);

#endif
