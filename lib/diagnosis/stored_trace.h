/* Explains problems in a stored trace for which the shim wrote no message, such as a crash. */
#pragma once

#include "lib/diagnosis/finding.h"

/* Returns a general message for a kind of problem, named as in the JSON of a report. */
const char *diagnose_default_message(const char *kind);

/* Facts about a crash, mostly from HotSpot's log (hs_err_pidN.log). Any string may be NULL. */
struct vm_crash {
    const char *log;    /* the log's path */
    const char *signal; /* "SIGSEGV", or the log's own words for another fatal error */
    const char *frame;
    const char *method;    /* the innermost of the application's Java methods */
    const char *lookup;    /* a JNI lookup that had just failed: "NoSuchFieldError for A.b I" */
    unsigned instruction;  /* the first two bytes of the faulting instruction on x86-64, or 0 */
    const char *library;   /* the innermost of the application's libraries on the stack */
    const char *rewritten; /* a library that was written to between its load and the crash */
    bool is_overflow;
    const char *last_library; /* the application's library that was loaded last */
    const char *handler_user; /* without a log: a library that can install signal handlers */
};

struct finding diagnose_crash(const struct vm_crash *crash);

/* A load whose start is in the trace, but not its end. */
struct unfinished_load {
    bool in_onload;
    bool is_second_copy;          /* the process had loaded the same build from another path */
    const char *ending;           /* the message of the load's `exit` record, or NULL */
    const char *failure;          /* the message of the load's last `jni_failure`, or NULL */
    const struct vm_crash *crash; /* NULL if no crash log was found */
};

void diagnose_unfinished(struct text *message, const struct unfinished_load *load);

/* Returns whether a warning of this cause, which may be NULL, fails `report --check`. */
bool diagnosis_is_grave(const char *cause);

/* Returns whether a warning of this cause could explain why the process died. */
bool diagnosis_may_be_fatal(const char *cause);
