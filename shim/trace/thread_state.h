/* The trace's per-thread state. Only the owning thread uses it. */
#pragma once

#include "shim/process/thread.h"

struct trace_thread_state {
    uint64_t ignored_load;  /* the id of the last load that JNIGUARD_IGNORE matched */
    uint64_t printed_probe; /* the hashed path of the last load, if printed as a failed probe */
    struct opened_load {
        uint64_t id, request_key;
        bool is_repeat;
    } last_opened; /* the last JNI load that opened a library */
};

static inline struct trace_thread_state *trace_thread_state(void)
{
    _Static_assert(sizeof(struct trace_thread_state) <= sizeof thread_self()->trace_storage,
                   "enlarge trace_storage");
    return (void *)thread_self()->trace_storage;
}
