/*
 * Collects what went wrong in a trace, and applies --ignore and --baseline. Occurrences that differ
 * only in process, time or numbers count as one problem.
 */
#pragma once

#include "cli/common/ignores.h"
#include "cli/trace/dict.h"
#include "cli/trace/record.h"

enum problem_kind {
    PROBLEM_NONE,
    PROBLEM_DENIED,
    PROBLEM_CONFLICT,
    PROBLEM_WOULD_DENY,
    PROBLEM_WOULD_CONFLICT,
    PROBLEM_FAILED,
    PROBLEM_ONLOAD_FAILED,
    PROBLEM_LOAD_UNFINISHED,
    PROBLEM_ONLOAD_UNFINISHED,
    PROBLEM_WARNING,
    PROBLEM_INCOMPLETE_TRACE,
};

enum problem_severity {
    SEVERITY_FAILURE, /* the only severity that fails --check */
    SEVERITY_WARNING,
    SEVERITY_IGNORED,
    SEVERITY_RECOVERED, /* a failed try that the program expected or recovered from */
    SEVERITY_COUNT,
};

/* The process that wrote a record. */
struct process_id {
    uint64_t unique; /* differs between processes that share a pid; 0 for no process */
    int64_t pid;
    char host[65]; /* empty if unknown */
};

/* One record that shows a problem. */
struct occurrence {
    enum problem_kind kind;
    const struct process_id *process;
    const struct record *record;
    uint64_t position; /* the number of records read when the problem occurred */
    bool is_probe;     /* whether it is a failed try that counts only under --strict */
};

struct problem {
    struct dict_entry entry;
    enum problem_severity severity;
    const char *name;    /* the `kind` in JSON, such as "would_deny" */
    const char *title;   /* the kind in text, such as "would be denied" */
    const char *cause;   /* the record's `cause`, the result of a failed JNI_OnLoad, or NULL */
    const char *message; /* what happened, and the remedy */
    uint64_t count, processes;

    /* The remaining members describe the earliest occurrence of the problem. */
    struct record *record;
    struct process_id process;
    uint64_t position, serial; /* the sort order */
    uint64_t last_position;    /* that of the latest occurrence */

    /* These two come from the application's files, and may be NULL. */
    char *analysis; /* a better message, to which `message` then points */
    char *origin;   /* the JAR entry that the record's file was unpacked from */
};

/* Tells whether audit mode only noted this refusal, and let the load go ahead. */
static inline bool problem_is_only_audited(const struct problem *problem)
{
    return starts_with(problem->name, "would_");
}

struct problem_options {
    struct ignores *ignores;   /* may be NULL only if `baseline` is NULL */
    struct dict *baseline;     /* the problems to waive, or NULL */
    bool strict, partial;      /* --strict and --partial */
    struct dict *new_baseline; /* NULL, or a zeroed dict to collect a baseline in */
};

struct problems {
    struct problem_options options;
    struct dict all;     /* the entries are struct problem */
    struct dict counted; /* the pairs of process and problem that have been counted already */
    uint64_t totals[SEVERITY_COUNT];
    bool may_be_fatal; /* whether a warning may explain why a process died */
};

void problems_init(struct problems *problems, struct problem_options options);
void problems_add(struct problems *problems, const struct occurrence *occurrence);

/* Sorts the problems by position, and adds the baseline's match counts to the `ignores` option. */
void problems_finish(struct problems *problems);

void problems_free(struct problems *problems);
