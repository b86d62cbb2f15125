/* Chooses the failure that mattered in a run, and prints the answer of `jniguard explain`. */
#pragma once

#include "cli/explain/child.h"
#include "cli/report/summary.h"

/* Returns the problem that explains how the run ended, or NULL. */
const struct problem *answer_choose(const struct summary *summary, const struct child *child);

/* Prints `chosen` and a line for each other problem, or else one line about a run without any. */
void answer_print(const struct summary *summary, const struct child *child,
                  const struct problem *chosen);
