/*
 * The single lock over the shim's shared state, and the fork handlers that keep the lock usable in
 * a child process.
 *
 * Never hold the lock across a call to the dynamic linker, the VM or a library's code. A thread may
 * take the lock while it holds the linker's locks. The lock is recursive, because a fork handler or
 * an allocator can enter a hook on a thread that already holds it.
 */
#pragma once

#include <stdbool.h>

void lock_take(void);
void lock_release(void);

static inline void lock_leave_scope(__attribute__((unused)) const bool *held)
{
    lock_release();
}

/* Holds the lock until the end of the enclosing block. */
#define HOLD_LOCK                                                                                  \
    __attribute__((cleanup(lock_leave_scope), unused)) const bool lock_held = (lock_take(), true)

/* Releases the lock and sleeps until lock_wake_all. Returns false at once if the lock is nested. */
bool lock_wait(void);
void lock_wake_all(void);

/*
 * Installs fork handlers that take no lock and only keep forks apart from lock_walk_begin. The
 * handlers that take the lock are installed later, at its first use, so that a fork takes the
 * shim's lock before the allocator's locks.
 */
void lock_count_forks_early(void);

/* Returns a number that starts at 0 and is higher in a forked child than in its parent. */
unsigned lock_fork_depth(void);

/* Returns the thread whose fork created the process, or NULL. Call with the lock held. */
const struct thread *lock_forking_thread(void);

/*
 * Call these two around any code of the shim that reads or changes the linker's list of objects.
 * glibc does not repair that list or its lock after a fork, so fork waits briefly for such code to
 * finish, and lock_walk_begin waits briefly for a fork in progress.
 */
void lock_walk_begin(void);
void lock_walk_end(void);
