#include "shim/process/lock.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

#include "shim/process/thread.h"

/* A walk can be stuck behind a lock that the forking thread holds, so neither waits for ever. */
enum {
    PATIENCE_NAPS = 20000,
    NAP_NS = 20000,
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static atomic_uintptr_t owner;
static unsigned depth;
static atomic_uint fork_depth;
static const struct thread *fork_survivor;
static atomic_int walks;
static atomic_int forks;
static atomic_bool watching_forks;

static bool is_mine(void)
{
    return atomic_load_explicit(&owner, memory_order_relaxed) == (uintptr_t)pthread_self();
}

static void set_owner(uintptr_t thread)
{
    atomic_store_explicit(&owner, thread, memory_order_relaxed);
}

static void wait_for_zero(const atomic_int *count)
{
    for (int naps = 0; *count > 0 && naps < PATIENCE_NAPS; naps++)
        nanosleep(&(struct timespec){.tv_nsec = NAP_NS}, NULL);
}

static void begin_fork(void)
{
    forks++;
    wait_for_zero(&walks);
}

static void end_fork_in_parent(void)
{
    forks--;
}

static void end_fork_in_child(void)
{
    forks = 0;
    walks = 0;
}

static void before_fork(void)
{
    /* The thread that added this handler may not have said so, and adding it here deadlocks. */
    watching_forks = true;
    begin_fork();
    lock_take();
}

/* musl can run a handler that was added during a fork after it, though not before it. */
static void after_fork_in_parent(void)
{
    if (!is_mine())
        return;
    end_fork_in_parent();
    lock_release();
}

static void after_fork_in_child(void)
{
    end_fork_in_child();
    fork_depth++;
    fork_survivor = thread_self();
    pthread_cond_init(&changed, NULL); /* its waiters did not come along */
    if (!is_mine()) {
        pthread_mutex_init(&mutex, NULL);
        set_owner(0);
        depth = 0;
        lock_take();
    }
    lock_release();
}

/* No thread may go on until the handlers are in place. Racing ones each add them, harmlessly. */
static void watch_forks(void)
{
    if (!watching_forks &&
        pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0)
        watching_forks = true;
}

void lock_count_forks_early(void)
{
    pthread_atfork(begin_fork, end_fork_in_parent, end_fork_in_child);
}

void lock_take(void)
{
    if (!is_mine()) {
        watch_forks();
        pthread_mutex_lock(&mutex);
        set_owner((uintptr_t)pthread_self());
    }
    depth++;
}

void lock_release(void)
{
    if (--depth == 0) {
        set_owner(0);
        pthread_mutex_unlock(&mutex);
    }
}

bool lock_wait(void)
{
    if (depth != 1)
        return false;
    depth = 0;
    set_owner(0);
    pthread_cond_wait(&changed, &mutex);
    set_owner((uintptr_t)pthread_self());
    depth = 1;
    return true;
}

void lock_wake_all(void)
{
    pthread_cond_broadcast(&changed);
}

unsigned lock_fork_depth(void)
{
    return fork_depth;
}

const struct thread *lock_fork_survivor(void)
{
    return fork_survivor;
}

void lock_walk_begin(void)
{
    watch_forks();
    walks++;
    for (int tries = 0; forks > 0 && !is_mine() && tries < 3; tries++) {
        walks--;
        wait_for_zero(&forks);
        walks++;
    }
}

void lock_walk_end(void)
{
    walks--;
}
