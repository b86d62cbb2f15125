/* Prints a summary on standard output, in each of the report's formats. */
#pragma once

#include "cli/report/summary.h"

/* Prints a problem's cause on one line, and then its evidence and, `with_remedy`, the remedy. */
void print_problem(const struct problem *problem, bool with_remedy);

/* Starts an indented line of such a problem. */
void print_label(const char *label);

/* Prints only the cause, as an indented line with this label. */
void print_problem_briefly(const char *label, const struct problem *problem);

/* Prints the summary. Without `all`, healthy system libraries are only counted. */
void print_text(bool all);
void print_json(void);

/* Calls summary_read, and meanwhile streams a timeline in the Trace Event format of Perfetto. */
void print_timeline(char *const *paths);
