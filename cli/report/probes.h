/*
 * Failed loads and unbound methods, held until it is known whether they were only probes: whether
 * the same thread and loader soon got that library, or one with that method. Each is then counted,
 * in the tree and among the problems.
 */
#pragma once

#include "cli/report/tree.h"

struct probes {
    struct problems *problems;
    struct recent waiting; /* by process */
    size_t count;
};

/* The structure must not move afterwards. */
void probes_init(struct probes *probes, struct problems *problems);

/* A failed `load` with its branch, or an `unbound_method` with none. */
void probes_add(struct probes *probes, const struct origin *origin, const struct record *failure,
                struct tree_library *library, uint64_t place);

/* A `load` that succeeded, or a `bound`. */
void probes_note_success(struct probes *probes, const struct origin *origin,
                         const struct record *success);

/* The process has exited with an error, or should have an `end` and has none. */
void probes_note_failed_process(struct probes *probes, const struct origin *origin);

/* The load that this record is of has not succeeded after all. */
void probes_take_back(struct probes *probes, const struct origin *origin,
                      const struct record *record);

/* Counts all that are still held. */
void probes_end(struct probes *probes);
