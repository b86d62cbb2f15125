#include "shim/process/thread.h"

#include <errno.h>
#include <pthread.h>
#include <stdlib.h>

#include "shim/load/forward.h"
#include "shim/process/lock.h"

static _Thread_local struct thread self;

struct thread *thread_self(void)
{
    return &self;
}

static void clean_up(void *unused)
{
    (void)unused;
    forward_settle(NULL);
    free(self.search);
    self.search = NULL;
}

void thread_clean_up_at_exit(void)
{
    static pthread_key_t key;
    static bool have_key;
    lock_take();
    have_key = have_key || pthread_key_create(&key, clean_up) == 0;
    if (have_key)
        pthread_setspecific(key, &self);
    lock_release();
}

struct host_state thread_enter(void)
{
    struct host_state host = {.error_number = errno};
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &host.cancel_state);
    return host;
}

void thread_leave(struct host_state host)
{
    pthread_setcancelstate(host.cancel_state, NULL);
    errno = host.error_number;
}
