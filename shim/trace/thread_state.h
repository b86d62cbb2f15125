/* What the trace remembers about each thread. Only that thread touches it. */
#pragma once

#include "shim/process/thread.h"

struct trace_thread_state {
    uint64_t ignored_load; /* the id of its last load that JNIGUARD_IGNORE matched */
    uint64_t shown_probe;  /* hash of the file of its last load, if text showed that as a probe */
    struct streak {        /* its last JNI load that opened a library */
        uint64_t load_id, request;
        bool folded;
    } streak;
};

static inline struct trace_thread_state *trace_thread_state(void)
{
    _Static_assert(sizeof(struct trace_thread_state) <= sizeof thread_self()->trace_storage,
                   "enlarge trace_storage");
    return (void *)thread_self()->trace_storage;
}
