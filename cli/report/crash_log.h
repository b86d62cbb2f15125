/*
 * Reads hs_err_pidN.log, which HotSpot writes when it crashes. The shim handles no signals, so a
 * trace cannot show a crash by itself. The log's content is untrusted.
 */
#pragma once

#include "cli/analysis/history.h"
#include "lib/diagnosis/diagnosis.h"

/* One call of free releases a log, because the strings of its facts are interned. */
struct crash_log {
    int64_t written_us; /* the file's modification time */
    struct vm_crash facts;
    const char *library_frame; /* where `text` names facts.library among the native frames */
    bool is_reported;          /* set by the caller once a problem describes this crash */
    char text[];
};

/*
 * Returns the log of the process that wrote this `start` record, or NULL if there is none.
 * `error_file` is the value of -XX:ErrorFile, or NULL.
 */
struct crash_log *crash_log_read(const struct record *start, const char *error_file);

/* Describes a death that left no log. Returns NULL unless `signal` means a crash. */
struct crash_log *crash_log_of_signal(const char *signal, const struct process_history *history);

/* Notes whether a file of this `load` was on the crashed stack, or had been overwritten. */
void crash_log_check_library(struct crash_log *log, const struct record *load);
