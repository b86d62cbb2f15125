#include "shim/process/thread.h"

#include <stddef.h>

atomic_int thread_deferred_count;

void thread_defer(struct deferred_work *work)
{
    thread_self()->deferred = work;
    thread_deferred_count++;
    thread_clean_up_at_exit();
}

void thread_finish_deferred(char *error)
{
    struct deferred_work *work = thread_deferred_count > 0 ? thread_self()->deferred : NULL;
    if (!work)
        return;
    struct host_state host = thread_enter();
    thread_self()->deferred = NULL;
    thread_deferred_count--;
    work->finish(work, error);
    thread_leave(host);
}
