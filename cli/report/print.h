/* The forms of a summary, on standard output. */
#pragma once

#include "cli/report/summary.h"

/*
 * These take a finished one. Without `all`, the VM's and the system's uneventful libraries are only
 * counted.
 */
void print_text(const struct summary *summary, bool all);
void print_json(const struct summary *summary);

/*
 * A timeline in the Trace Event format, which Perfetto reads. It is streamed, by becoming the
 * summary's observer. End it after summary_finish.
 */
void print_timeline_begin(struct summary *summary);
void print_timeline_end(void);
