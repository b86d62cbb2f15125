/*
 * Decides whether a failed load or an unbound method was only a probe: a try after which the same
 * thread and loader soon got that library or method. Each failure waits here until that is known,
 * and is then counted in the tree and among the problems.
 */
#pragma once

#include "cli/report/tree.h"

struct probes {
    struct problems *problems;
    struct dict processes;
    size_t pending; /* the number of waiting failures in all processes */
};

/* The structure must not move afterwards. */
void probes_init(struct probes *probes, struct problems *problems);

/* Takes a failed `load` with its library's node, or an `unbound_method` warning with NULL. */
void probes_add(struct probes *probes, const struct process_id *id, const struct record *record,
                struct tree_node *library, uint64_t position);

/* Takes a successful `load` or a `bound` record, which may recover earlier failures. */
void probes_note_success(struct probes *probes, const struct process_id *id,
                         const struct record *success);

/* Undoes probes_note_success for a load whose JNI_OnLoad failed or never returned. */
void probes_undo_success(struct probes *probes, const struct process_id *id, int64_t load_id);

/* Notes that a process exited with an error, or lacks its `end` record. */
void probes_note_failed_process(struct probes *probes, const struct process_id *id);

/* Counts all failures that still wait, and frees their memory. */
void probes_finish(struct probes *probes);
