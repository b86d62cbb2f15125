#include "shim/process/lock.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <time.h>

#include "shim/process/thread.h"

/*
 * A fork and a walk of the linker's list wait for each other only for a limited time, because the
 * walk may be blocked on a lock that the forking thread holds.
 */
enum {
    MAX_SLEEPS = 20000,
    SLEEP_NS = 20000,
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static atomic_uintptr_t owner;
static unsigned depth;
static atomic_uint fork_depth;
static const struct thread *forking_thread;
static atomic_int active_walks;
static atomic_int active_forks;
static atomic_bool has_fork_handlers;

static bool is_held_by_self(void)
{
    return atomic_load_explicit(&owner, memory_order_relaxed) == (uintptr_t)pthread_self();
}

static void set_owner(uintptr_t thread)
{
    atomic_store_explicit(&owner, thread, memory_order_relaxed);
}

static void wait_for_zero(const atomic_int *count)
{
    for (int sleeps = 0; *count > 0 && sleeps < MAX_SLEEPS; sleeps++)
        nanosleep(&(struct timespec){.tv_nsec = SLEEP_NS}, NULL);
}

static void begin_fork(void)
{
    active_forks++;
    wait_for_zero(&active_walks);
}

static void end_fork_in_parent(void)
{
    active_forks--;
}

static void end_fork_in_child(void)
{
    active_forks = 0;
    active_walks = 0;
}

static void before_fork(void)
{
    /*
     * The thread that installed the handlers may not have set the flag yet. lock_take would then
     * call pthread_atfork from inside a fork handler, which deadlocks on musl.
     */
    has_fork_handlers = true;
    begin_fork();
    lock_take();
}

/*
 * If the handlers were installed during a fork, musl runs the parent and child handlers without
 * having run before_fork. Both must therefore check whether the lock was taken.
 */
static void after_fork_in_parent(void)
{
    if (!is_held_by_self())
        return;
    end_fork_in_parent();
    lock_release();
}

static void after_fork_in_child(void)
{
    end_fork_in_child();
    fork_depth++;
    forking_thread = thread_self();
    pthread_cond_init(&changed, NULL); /* The waiting threads exist only in the parent. */
    if (!is_held_by_self()) {
        pthread_mutex_init(&mutex, NULL);
        set_owner(0);
        depth = 0;
        lock_take();
    }
    lock_release();
}

/*
 * Racing threads each install the handlers rather than wait for one another. Duplicate handlers are
 * harmless, because the lock is recursive.
 */
static void install_fork_handlers(void)
{
    if (!has_fork_handlers &&
        pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0)
        has_fork_handlers = true;
}

void lock_count_forks_early(void)
{
    pthread_atfork(begin_fork, end_fork_in_parent, end_fork_in_child);
}

void lock_take(void)
{
    if (!is_held_by_self()) {
        install_fork_handlers();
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

const struct thread *lock_forking_thread(void)
{
    return forking_thread;
}

void lock_walk_begin(void)
{
    install_fork_handlers();
    active_walks++;
    for (int tries = 0; active_forks > 0 && !is_held_by_self() && tries < 3; tries++) {
        active_walks--;
        wait_for_zero(&active_forks);
        active_walks++;
    }
}

void lock_walk_end(void)
{
    active_walks--;
}
