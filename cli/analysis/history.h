/*
 * Keeps the records that tell where a process's files are, for the analysis after the trace has
 * been read. To bound memory, it keeps the first few processes that had trouble, and the latest
 * others.
 */
#pragma once

#include "cli/analysis/class_path.h"
#include "cli/trace/record.h"

struct process_history {
    struct dict_entry entry;
    struct record *start, *jvm;   /* each may be NULL */
    struct record *libraries[64]; /* the application's first loads that succeeded, and its last */
    size_t library_count;
    struct text sources;       /* the URLs of the classes that asked for libraries, NUL-separated */
    struct record *link_error; /* the first that the application threw since its last load */
    bool has_end, has_failed;  /* it wrote `end`; the exit status there is an error */
    bool has_lost_handler;     /* a library replaced a signal handler of the VM */
    bool has_problem;          /* set by the caller */
    struct class_path *class_path; /* NULL until the analysis needs it, after all records */
};

/* Its protected entries are the processes that had trouble. */
extern struct dict histories;

/* Notes a record, and returns the history of its process. */
struct process_history *history_note(const struct record *record);

/* Returns the history of a record's `process`, or NULL if it was not kept. */
struct process_history *history_find(uint64_t process);

/* Marks a process as one that had trouble. `history` may be NULL. */
void history_keep(struct process_history *history);
