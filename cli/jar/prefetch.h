/* Unpacks the next libraries of an Android package on other threads. */
#pragma once

#include <pthread.h>

#include "cli/android/package.h"
#include "cli/jar/unpack.h"

/* Set the first three members, open `ahead` on the archive, and zero the rest. {0} does nothing. */
struct prefetch {
    enum package_kind kind;
    const struct content *archive;
    const char *path;
    struct zip ahead;
    struct prefetch_job {
        const struct prefetch *owner;
        uint64_t number; /* of the entry, counting from 1 */
        struct zip_entry entry;
        struct content content;
        pthread_t thread;
    } jobs[4];
    size_t started, taken;
};

/*
 * Returns the content of the entry with this number, for the caller to close, or NO_CONTENT if it
 * was not unpacked. Ask in increasing order, and last for UINT64_MAX, which frees everything.
 */
struct content prefetch_take(struct prefetch *prefetch, uint64_t number);
