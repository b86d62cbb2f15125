#include "shim/trace/sink.h"

#include <errno.h>

const enum sink_kind sink_default = SINK_STDERR;

bool sink_write_logcat(const char *line, bool is_problem)
{
    (void)line;
    (void)is_problem;
    errno = ENOTSUP;
    return false;
}
