/* The forms of a finished summary, on standard output. */
#ifndef CLI_REPORT_PRINT_H
#define CLI_REPORT_PRINT_H

#include "cli/report/summary.h"

/* Without `all`, the VM's and the system's uneventful libraries are only counted. */
void print_text(const struct summary *summary, bool all);

void print_json(const struct summary *summary);

#endif
