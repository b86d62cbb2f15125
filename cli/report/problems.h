/* What went wrong in a trace. Problems that differ only in process, time or numbers are one. */
#pragma once

#include "cli/common/ignores.h"
#include "cli/report/branch.h"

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
    PROBLEM_TRACE, /* the input gives no full account */
};

enum problem_severity {
    SEVERITY_FAILURE, /* fails --check */
    SEVERITY_WARNING,
    SEVERITY_IGNORED,
    SEVERITY_RECOVERED, /* a probe, after which the program found what it wanted */
    SEVERITY_COUNT,
};

struct problem {
    struct branch branch; /* its example is the first occurrence */
    enum problem_kind kind;
    enum problem_severity severity;
    const char *name;    /* for programs: "denied", "load_unfinished" */
    const char *title;   /* for people: "would be denied" */
    const char *cause;   /* the trace's `cause`, or the result of a failed JNI_OnLoad; or NULL */
    const char *message; /* the fact, then the remedy */
    struct origin first;
    uint64_t place; /* in the input, of its first occurrence */
    uint64_t count;
    uint64_t processes;
};

/* What lets a problem pass, or does not. */
struct waivers {
    struct ignores *ignores;   /* may be NULL if there is no baseline */
    struct branches *baseline; /* the problems of a known run, or NULL */
    bool strict;               /* a probe is a failure */
    bool partial;              /* a process may lack its first and last records */
};

struct problems {
    struct branches branches;
    struct waivers waivers;
    struct branches *noted; /* if set, it gathers them to be another's `baseline` */
    uint64_t totals[SEVERITY_COUNT];
    bool may_be_fatal; /* some warning may be why a process died */
};

/* One record that shows a problem. */
struct occurrence {
    enum problem_kind kind;
    const struct origin *origin;
    const struct record *record;
    uint64_t place; /* rises through the input */
    bool recovered; /* or a known probe: it fails only under `strict` */
};

void problems_add(struct problems *problems, const struct occurrence *occurrence);

/* Call it last. It sorts the list by the input, and adds the baseline's counts to `ignores`. */
void problems_finish(struct problems *problems);
