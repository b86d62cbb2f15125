/* A timeline in the Trace Event format, which Perfetto reads, streamed to standard output. */
#pragma once

#include "cli/report/json_out.h"
#include "cli/report/summary.h"

struct timeline {
    struct json_out out;
    struct recent pid_owners;
};

/* Becomes the summary's observer. Call timeline_end after summary_finish. */
void timeline_begin(struct timeline *timeline, struct summary *summary);
void timeline_end(struct timeline *timeline);
