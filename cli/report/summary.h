/*
 * Follows each process and each load through a stream of records, and fills the tree and the list
 * of problems. The records of one load may come in any order, as they do from rotated files.
 */
#pragma once

#include "cli/report/problems.h"
#include "cli/report/tree.h"
#include "cli/trace/input.h"

extern struct summary {
    struct dict processes, loads;
    struct summary_totals {
        uint64_t loads, processes, crashes, jvms;
        uint64_t without_start, without_end, without_seq; /* numbers of processes */
    } totals;
    /* An optional callback for every record, and again for each load step that never ended. */
    void (*observer)(const struct record *record, bool unfinished);
} summary;

/* Reads the files, as input_read_files does. Their summary replaces any earlier one. */
void summary_read(char *const *paths);

/* Improves the problems' messages from the application's files. It changes the directory. */
void summary_analyse(void);
