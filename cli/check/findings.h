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
    struct ignores *ignores;  /* the waivers, or NULL */
    struct dict baseline;     /* the known faults, as keys */
    const char *library_path; /* if set, findings_add takes each finding to be about this file */
    unsigned failures, all_faults; /* the second has warnings too; both include waived findings */
    unsigned faults;               /* the failures and warnings that make the exit status 1 */
    unsigned known;                /* the findings that the baseline waives */
    int status;                    /* the exit status so far */
    struct text json;              /* the elements of the JSON array "findings" */
    struct text libraries, methods, targets; /* the elements of the other JSON arrays */

    /* If faults come first, the rest of the output waits in these two buffers. */
    bool faults_come_first;
    struct text notes, summary;

    /* Findings that differ only in their file then wait for findings_print_folded, as one. */
    bool folds_repeats;
    struct dict folded;
};

/*
 * Waives the faults of an earlier `check --format json`, or exits with a message. A fault stays the
 * same if its files move to another directory, or its JARs get another version number.
 */
void findings_read_baseline(struct findings *findings, const char *path);

/*
 * Prints and records a finding, applying the waivers, and frees it. NO_FINDING is ignored. The
 * cause "unreadable" goes to standard error, and makes the exit status 2.
 */
void findings_add(struct findings *findings, struct finding finding);

/* Does the same, with a subject for this finding alone. */
void findings_add_about(struct findings *findings, struct subject subject, struct finding finding);

/* Tells whether a finding would count as a fault. The subject must have a path. */
bool findings_is_fault(struct findings *findings, struct subject subject,
                       const struct finding *finding);

/* Records a finding that the caller has printed. Waivers do not apply. */
void findings_add_unprinted(struct findings *findings, const struct finding *finding);

/* Prints the findings that `folds_repeats` has held back. */
void findings_print_folded(struct findings *findings);

/* For a finding_sink whose context is the findings. It treats each as findings_add does. */
void findings_receive(void *context, const struct finding *finding);
void findings_free(struct findings *findings);
