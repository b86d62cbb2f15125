/* Finds a better copy of a library that the process did get. Call in its working directory. */
#pragma once

#include "cli/analysis/history.h"
#include "lib/diagnosis/finding.h"

#define SHADOWS "%s was loaded instead of %s"
#define UNSHADOW FIX "remove the copy that was loaded, or take its directory off the search path"

/* Rewrites the message of a problem if there is such a copy. `load` is the load of its library. */
void other_copies_add(struct text *message, const struct process_history *history,
                      const struct record *record, const struct record *load,
                      const struct process_info *process);

/* Writes a message if the last library of a JVM that failed had shadowed the application's own. */
bool other_copies_explain_exit(struct text *message, const struct process_history *history);
