/* Reads traces for a command whose result would be wrong if a record were missing. */
#pragma once

#include "cli/trace/record.h"

/*
 * Passes on each record, warns of those that are missing, and returns the exit status. A process
 * may lack `end`, as it may still be running. It may lack its first records unless `needs_start`.
 */
int whole_trace_read(char *const *paths, bool needs_start,
                     void (*receive)(void *context, struct record *record), void *context);
