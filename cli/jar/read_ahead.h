/* Unpacks the entries of an archive on other threads, before the walk reads them in order. */
#pragma once

#include <pthread.h>
#include <stdatomic.h>

#include "cli/android/package.h"
#include "cli/jar/unpack.h"

/* Set the first three members, zero the rest, and call at most one of the two start functions. */
struct read_ahead {
    const struct zip *zip; /* newly opened */
    const struct content *archive;
    const char *path; /* for messages */

    bool *can_skip; /* by entry: it is a plain resource, or a valid class with no native method */
    uint64_t budget;
    atomic_size_t next; /* the first entry that no thread has screened */

    enum package_kind kind;
    struct zip cursor; /* at the last entry that was considered for a job */
    struct unpack_job {
        const struct read_ahead *owner;
        uint64_t number; /* of the entry, counting from 1 */
        struct zip_entry entry;
        struct content content;
        pthread_t thread;
    } jobs[4];
    size_t started, taken;
};

/* Sets `can_skip` for all entries of a JAR. Unpacks no more than `budget` bytes. */
void read_ahead_screen(struct read_ahead *ahead, uint64_t budget);

/* Starts to unpack the large libraries of an Android package, a few at a time. */
void read_ahead_libraries(struct read_ahead *ahead, enum package_kind kind);

/* Returns the content of each entry in turn, for the caller to close, or else NO_CONTENT. */
struct content read_ahead_take(struct read_ahead *ahead, uint64_t number);
void read_ahead_free(struct read_ahead *ahead);
