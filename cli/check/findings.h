/* Prints the findings of `check` and `which`, and collects them as JSON. Initialise with {0}. */
#pragma once

#include "cli/common/ignores.h"
#include "cli/trace/dict.h"
#include "lib/diagnosis/finding.h"

/* What a finding is about. Any member may be NULL; a NULL `path` leaves the finding's own. */
struct subject {
    const char *path;
    const char *class_name, *method, *descriptor;
    const char *target;
    const char *needed;      /* the name of a dependency */
    const char *loaded_path; /* the library whose load reaches `path` */
};

struct findings {
    struct ignores *ignores;     /* the waivers, or NULL */
    const struct dict *baseline; /* or NULL */
    struct subject subject;      /* applies to the findings that are added next */
    unsigned failures, warnings; /* these counts include waived findings */
    unsigned faults;             /* the failures and warnings that make the exit status 1 */
    unsigned known;              /* the findings that the baseline waives */
    int status;                  /* the exit status so far */
    struct text json;            /* the elements of the JSON array "findings" */
    struct text libraries, methods, targets; /* the elements of the other JSON arrays */

    /* If faults come first, the rest of the output waits in these two buffers. */
    bool faults_come_first;
    struct text notes, summary;

    /* Findings that differ only in their file then wait for findings_print_folded, as one. */
    bool folds_repeats;
    struct dict folded;
};

/* Prints and records a finding, applying the waivers, and frees it. NO_FINDING is ignored. */
void findings_add(struct findings *findings, struct finding finding);

/* Does the same, with a subject for this finding alone. */
void findings_add_about(struct findings *findings, struct subject subject, struct finding finding);

/* Tells whether findings_add would count a finding as a fault. */
bool findings_is_fault(const struct findings *findings, const struct finding *finding);

/* Records and frees a finding that the caller has printed. Waivers do not apply. */
void findings_add_unprinted(struct findings *findings, struct finding finding);

/* Reports an input that could not be checked, on standard error. The exit status becomes 2. */
#define findings_unreadable(findings, ...)                                                         \
    findings_add(findings, failure_of("unreadable", __VA_ARGS__))

/* Prints the findings that `folds_repeats` has held back. */
void findings_print_folded(struct findings *findings);

/* Returns a sink that treats each finding as findings_add does. */
struct finding_sink findings_sink(struct findings *findings);
void findings_free(struct findings *findings);
