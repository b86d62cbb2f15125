/*
 * Collects what went wrong in a trace, and applies --ignore and --baseline. Occurrences that differ
 * only in process, time or numbers count as one problem.
 */
#pragma once

#include "cli/common/ignores.h"
#include "cli/trace/record.h"

enum problem_severity {
    SEVERITY_FAILURE, /* the only severity that fails --check */
    SEVERITY_WARNING,
    SEVERITY_IGNORED,
    SEVERITY_RECOVERED, /* a failed try that the program expected or recovered from */
    SEVERITY_COUNT,
};

struct problem {
    struct dict_entry entry;
    enum problem_severity severity;
    const char *kind;    /* as in the JSON report, such as "would_deny" */
    const char *message; /* what happened, and the remedy */
    uint64_t count, processes;
    uint64_t serial;        /* orders the problems that have one position */
    struct record *record;  /* the earliest occurrence; `process` is 0 for a fault of the input */
    uint64_t last_position; /* that of the latest occurrence */
    const char *origin;     /* the JAR entry that the record's file was unpacked from, or NULL */
};

/* Tells whether audit mode only noted this refusal, and let the load go ahead. */
static inline bool problem_is_only_audited(const struct problem *problem)
{
    return starts_with(problem->kind, "would_");
}

/* The command sets the first four members before it reads a trace. */
extern struct problems {
    struct ignores ignores;
    bool strict, partial; /* --strict and --partial */
    bool is_baseline;     /* the problems of this trace are to waive those of a later one */
    struct dict all;      /* the entries are struct problem */
    uint64_t totals[SEVERITY_COUNT];
    bool may_be_fatal; /* whether a warning may explain why a process died */
} problems;

/* Adds an occurrence. A probe is a failed try that counts only under --strict. */
void problems_add(const char *kind, const struct record *record, bool is_probe);

/* Sorts the problems by position, and moves the baseline's match counts to `ignores`. */
void problems_finish(void);

/* Forgets the problems, but not the baseline. */
void problems_clear(void);
