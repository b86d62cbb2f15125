/* The platform's part of the trace sink on glibc and musl, which have no logcat. */
#include "shim/trace/sink.h"

#include <errno.h>

#include "lib/base/cleanup.h"

const enum sink_kind sink_default = SINK_STDERR;

bool sink_write_logcat(UNUSED const char *line, UNUSED bool is_problem)
{
    errno = ENOTSUP;
    return false;
}
