/* What went wrong in a trace. Problems that differ only in process, time or numbers are one. */
#pragma once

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
    uint64_t count;
    uint64_t processes;
};

struct problems {
    struct branches branches;
    const char *ignored; /* globs, for EACH_STRING */
    uint64_t totals[SEVERITY_COUNT];
    bool may_be_fatal; /* some warning may be why a process died */
};

void problems_add(struct problems *problems, enum problem_kind kind, const struct origin *origin,
                  const struct record *record);

/* Whether this `load` is a failure of the kind that healthy programs have all the time. */
bool problems_is_probe(const struct record *load);
