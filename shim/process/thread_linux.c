/* Per-thread state on glibc and musl, in ordinary thread-local storage. */
#include "shim/process/thread.h"

#include <errno.h>
#include <pthread.h>

#include "lib/base/cleanup.h"

static _Thread_local struct thread self;

struct thread *thread_self(void)
{
    return &self;
}

static void clean_up(UNUSED void *unused)
{
    thread_finish_deferred(NULL);
    if (self.at_exit)
        self.at_exit();
    free(self.freed_at_exit);
    self.freed_at_exit = NULL;
}

void thread_clean_up_at_exit(void)
{
    static atomic_uint key_plus_one;
    pthread_key_t key;
    /* Racing threads each create a key and the losers delete theirs, so no thread waits. */
    if (!key_plus_one && pthread_key_create(&key, clean_up) == 0 &&
        !atomic_compare_exchange_strong(&key_plus_one, &(unsigned){0}, key + 1))
        pthread_key_delete(key);
    if (key_plus_one)
        pthread_setspecific(key_plus_one - 1, &self);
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
