/* The places where the command looks for a library, beyond the few that the shim has time for. */
#pragma once

#include "lib/evidence/file_search.h"

/* Serves as `widen_search` in a struct process_info. */
void wide_search_add(struct file_search *search, const char *searched,
                     const struct closure *closure, const struct process_info *process);
