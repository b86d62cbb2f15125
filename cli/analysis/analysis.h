/*
 * Explains a problem further than the shim could, from the application's files. It does so only on
 * the machine that made the trace, and reads nothing after the deadline, a monotonic time. It
 * leaves the command in the working directory of the process.
 */
#pragma once

#include "cli/analysis/history.h"

/*
 * Returns a better message than `message` for the problem in `record`, or else `message`. Sets
 * `*origin` if the record's file was unpacked from a JAR entry. Neither is to be freed.
 */
const char *analysis_of_problem(struct process_history *chosen, const struct record *record,
                                const char *message, uint64_t deadline, const char **origin);

/* Returns why a JVM in which no load failed may still have lacked a library, or NULL. */
const char *analysis_of_exit(struct process_history *chosen, uint64_t deadline);

/* Replaces `word` wherever it stands between spaces or punctuation, and so is not in a command. */
void analysis_replace_word(struct text *message, const char *word, const char *replacement);
