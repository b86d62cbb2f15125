/*
 * Proves that a trace has all the records of one process: their `seq` runs from 1 with no gap, and
 * the last is `end`. Records may come in any order, and more than once. Start from {0}.
 */
#pragma once

#include "cli/trace/record.h"

struct sequence {
    struct sequence_run {
        int64_t first, last;
    } * runs; /* of the numbers seen, in rising order */
    size_t count;
    int64_t highest; /* 0 if the records have no numbers */
    bool has_end;
    bool needs_no_end; /* a child may leave by _exit, and an Android app never exits */
    bool is_android;
    struct text last_step;
};

void sequence_add(struct sequence *sequence, const struct record *record);

/* Each is false for records with no numbers. */
bool sequence_has_gap(const struct sequence *sequence);
bool sequence_lacks_head(const struct sequence *sequence);
bool sequence_lacks_tail(const struct sequence *sequence);

/* What is missing, for the caller to free; or NULL. With `partial` only a gap counts. */
char *sequence_complaint(const struct sequence *sequence, bool partial);

void sequence_free(struct sequence *sequence);
