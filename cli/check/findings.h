/* What `check` and `which` find: printed as it comes, and gathered for JSON. Start from {0}. */
#pragma once

#include "cli/common/ignores.h"
#include "lib/diagnosis/finding.h"

/* What a finding is about. Any may be NULL. */
struct subject {
    const char *path;
    const char *class_name, *method, *descriptor;
    const char *target;
};

struct findings {
    struct ignores *ignores; /* or NULL */
    struct subject subject;  /* of the next ones; without a path, the finding's own counts */
    unsigned failures;       /* a load would fail. These two count the ignored ones too */
    unsigned warnings;       /* it would succeed, and may do harm */
    unsigned faults;         /* those that make the status 1 */
    int status;              /* the exit status so far */
    struct text json;        /* the elements of "findings" */
    struct text libraries;   /* and of "libraries", which the callers write */
};

/* Each takes the finding, if there is one. The first prints it, and heeds `ignores`. */
void findings_add(struct findings *findings, struct finding finding);
void findings_add_unprinted(struct findings *findings, struct finding finding);

/* For an input that was not examined: a line on standard error, and exit status 2. */
#define findings_unreadable(findings, ...)                                                         \
    findings_add(findings, failure_of("unreadable", __VA_ARGS__))

struct finding_sink findings_sink(struct findings *findings);
void findings_free(struct findings *findings);
