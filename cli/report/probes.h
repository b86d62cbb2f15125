/*
 * Decides whether a failed load or an unbound method was only a probe: a try after which the same
 * thread and loader soon got that library or method. Each failure waits here until that is known,
 * and is then counted in the tree and among the problems.
 */
#pragma once

#include "cli/report/tree.h"

/* The waiting failures of one process. The caller sets `has_failed`. */
struct probe_queue {
    bool has_failed; /* whether the process exited with an error, or lacks its `end` record */
    struct failure *oldest, *newest;
    size_t count;
};

/* What a `load` adds to the earlier tries of its request. */
enum try_role {
    TRY_COUNTS,
    TRY_OUTRANKED, /* if it failed, it is only a probe, because another try says more */
    TRY_REPEATED,  /* nothing: JNA tries one file up to three times in a row */
};

/* The failures of all queues. When this store is full, it counts its oldest. */
extern struct dict probes_failures;

/* The recent requests of JNA and jffi, whose tries may interleave. */
extern struct dict probes_requests;

/*
 * Compares a `load` with the earlier tries of its request, if it has one, so that only the outcome
 * of the request counts.
 */
enum try_role probes_join_try(struct probe_queue *queue, const struct record *load);

/* Takes a failed `load` with its library's node, or a warning about a function with NULL. */
void probes_add(struct probe_queue *queue, const struct record *record, struct tree_node *library);

/* Takes a successful `load` or a `bound` record, which may recover earlier failures. */
void probes_note_success(const struct probe_queue *queue, const struct record *success);

/* Undoes probes_note_success for a load whose JNI_OnLoad failed or never returned. */
void probes_undo_success(const struct probe_queue *queue, int64_t load_id);

/* Counts the oldest failures of a queue, until at most `keep` are left. */
void probes_flush(struct probe_queue *queue, size_t keep);
