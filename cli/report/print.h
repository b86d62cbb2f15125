/* The forms of a finished summary, on standard output. */
#pragma once

#include "cli/report/summary.h"

/* Without `all`, the VM's and the system's uneventful libraries are only counted. */
void print_text(const struct summary *summary, bool all);

void print_json(const struct summary *summary);
