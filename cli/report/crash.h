/*
 * The log that HotSpot leaves when it crashes, hs_err_pidN.log. The shim handles no signal, so a
 * trace cannot show a crash, but with this log a report can. The log is untrusted.
 */
#pragma once

#include "cli/report/branch.h"
#include "lib/diagnosis/diagnosis.h"

struct crash {
    struct crash *next;
    struct origin origin;
    char *log;       /* its text */
    int64_t time_us; /* when it was written */
    struct vm_crash facts;
    const char *frame; /* where the log names facts.library, among the native frames */
    bool told;         /* a problem has it already */
};

/* The log of the process that `start` announces, if it is on this machine; or NULL. */
struct crash *crash_find(const struct record *start, const struct origin *origin);

/* Notes whether a library of the application's that the process has opened had a part in it. */
void crash_consider(struct crash *crash, const struct record *load);

void crash_free(struct crash *crash);
