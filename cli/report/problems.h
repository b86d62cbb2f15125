/* What went wrong in a trace. Problems that differ only in process, time or numbers are one. */
#pragma once

#include "cli/report/branch.h"
#include "cli/report/origin.h"
#include "cli/report/recent.h"

enum problem_kind {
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
    struct origin first;
    uint64_t count;
    uint64_t processes;
};

struct problems {
    struct branch root;
    struct branches branches;
    struct recent counted_processes;
    const char *ignored;
    uint64_t totals[SEVERITY_COUNT];
};

/* `ignored` is a list of globs for EACH_STRING, and must outlive the problems. */
void problems_init(struct problems *problems, const char *ignored);
void problems_free(struct problems *problems);

void problems_add(struct problems *problems, enum problem_kind kind, const struct origin *origin,
                  const struct record *record);

/* Whether this `load` is a failure of the kind that healthy programs have all the time. */
bool problems_is_probe(const struct record *load);

/* For programs: "denied", "load_unfinished". For people: "would be denied". */
const char *problem_name(const struct problem *problem);
const char *problem_title(const struct problem *problem);

/* The trace's `cause`, or the result of a failed JNI_OnLoad; or NULL. */
const char *problem_cause(const struct problem *problem);

/* The fact, then the remedy. */
const char *problem_message(const struct problem *problem);
