/* Prints a summary on standard output, in each of the report's formats. */
#pragma once

#include "cli/report/summary.h"

/* Prints a problem's cause on one line, and then its evidence and, `with_remedy`, the remedy. */
void print_problem(const struct problem *problem, bool with_remedy);

/* Start or print an indented line of such a problem. */
void print_label(const char *label);
#define print_line(label, ...) (print_label(label), console_line(STYLE_PLAIN, __VA_ARGS__))

/* Prints only the cause, as an indented line with the label "also". */
void print_problem_briefly(const struct problem *problem);

/* Prints the summary. Without `all`, healthy system libraries are only counted. */
void print_text(bool all);
void print_json(void);

/* Calls summary_read, and meanwhile streams a timeline in the Trace Event format of Perfetto. */
void print_timeline(char *const *paths);
