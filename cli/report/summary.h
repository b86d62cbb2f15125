/*
 * Follows each process and each load through a stream of records, and fills the tree and the list
 * of problems. The records of one load may come in any order, as they do from rotated files.
 */
#pragma once

#include "cli/report/probes.h"
#include "cli/trace/input.h"

/* Sees every record as it comes, and again each `load_begin` or `onload_begin` that never ended. */
typedef void summary_observer(const struct origin *origin, const struct record *record,
                              bool unfinished);

struct summary {
    struct input input; /* feeds this summary */
    struct branches tree;
    struct problems problems;
    struct probes probes;
    struct recent processes;
    struct recent loads;
    struct recent builds;
    uint64_t process_count;
    struct coverage {
        uint64_t loads;
        /* Counts of processes. */
        uint64_t without_head, without_end, unnumbered;
    } coverage;
    struct crash *crashes;
    size_t crash_count;
    summary_observer *observer; /* may be set after summary_init */
};

/* The summary must not move afterwards. What `waivers` points to must outlive it. */
void summary_init(struct summary *summary, struct waivers waivers);

/* Call once, when all input has been read. */
void summary_finish(struct summary *summary);

void summary_free(struct summary *summary);
