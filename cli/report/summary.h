/*
 * Follows each process and each load through a stream of records, and fills the tree and the list
 * of problems. The records of one load may come in any order, as they do from rotated files.
 */
#pragma once

#include "cli/report/probes.h"
#include "cli/trace/input.h"

struct summary {
    struct input input; /* the reader that passes its records to this summary */
    struct tree tree;
    struct problems problems;
    struct dict processes, loads, failures, requests, builds;
    struct dict histories;
    struct summary_totals {
        uint64_t loads, processes, crashes, jvms;
        uint64_t without_start, without_end, without_seq; /* numbers of processes */
    } totals;
    /* An optional callback for every record, and again for each load step that never ended. */
    void (*observer)(const struct process_id *id, const struct record *record, bool unfinished);
};

/* The summary must not move afterwards, and whatever `options` points to must outlive it. */
void summary_init(struct summary *summary, struct problem_options options);

/* Completes the tree and the problems. Call it once, after all input has been read. */
void summary_finish(struct summary *summary);

/* Improves the problems' messages from the application's files. Call it after summary_finish. */
void summary_analyse(struct summary *summary);

void summary_free(struct summary *summary);
