/*
 * Checks that a trace has all the records of one process: their `seq` runs from 1 without a gap,
 * and the last is `end`. Records may come in any order, and more than once.
 */
#pragma once

#include "cli/trace/record.h"

#define MAX_PROCESSES 32768 /* the limit for complete ones, and separately for the others */

/* What has been seen of one process's records. It starts zeroed. */
struct sequence {
    struct dict_entry entry;
    int64_t pid;
    struct sequence_range {
        int64_t first, last;
    } * ranges; /* the `seq` numbers seen so far, in rising order */
    size_t count;
    int64_t highest;  /* 0 if the records have no `seq` */
    bool lacks_start; /* whether the record with `seq` 1 is missing */
    bool has_end;
    bool lacks_end; /* whether the process should have written `end`, and the trace has none */
    bool is_android;
    struct text last_step; /* the latest record in words, such as "unload /lib/libfoo.so" */
};

/* Returns whether any record of the process is still missing. */
bool sequence_add(struct sequence *sequence, const struct record *record);

#define SEQUENCE_LACKS_END "this process has no end record"

/* Returns what is missing, for the caller to free, or NULL. With `partial`, only a gap counts. */
char *sequence_describe_loss(const struct sequence *sequence, bool partial);

void sequence_free(struct sequence *sequence);
