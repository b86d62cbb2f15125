/* Explains a library that the process wanted and never got. Call in its working directory. */
#pragma once

#include "cli/analysis/history.h"

/*
 * Writes a message about a missing file, an unbound method or a `link_error`, if it finds a cause.
 */
bool absent_library_explain(struct text *message, const struct process_history *history,
                            const struct record *record, const struct process_info *process);

/*
 * Does the same for a JVM that failed with no load at all, and so gave no hint of what it wanted.
 */
bool absent_library_explain_exit(struct text *message, const struct process_history *history);
