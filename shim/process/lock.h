/*
 * The one lock over the shim's shared state, and its life across fork.
 *
 * It is never held across a call to the linker, the VM or a library's code. It may be taken while
 * the linker's locks are held. It is recursive, because a hook can be entered from a fork handler
 * or an allocator while this thread holds it.
 */
#pragma once

#include <stdbool.h>

void lock_take(void);
void lock_release(void);

static inline void lock_leave_scope(__attribute__((unused)) const bool *held)
{
    lock_release();
}

/* Takes it until the end of the block. */
#define HOLD_LOCK                                                                                  \
    __attribute__((cleanup(lock_leave_scope), unused)) const bool lock_held = (lock_take(), true)

/* Releases the lock until lock_wake_all. False, at once, if it is held more than once. */
bool lock_wait(void);
void lock_wake_all(void);

/*
 * The fork handlers are added at the lock's first use, so that they take it before an allocator's
 * take theirs. This adds some that take no lock, and only keep forks and walks apart.
 */
void lock_count_forks_early(void);

/* How many forks lie between the first process and this one. */
unsigned lock_fork_depth(void);

/* The thread that came through the last fork, or NULL. Call with the lock held. */
const struct thread *lock_fork_survivor(void);

/*
 * Brackets a walk of the linker's object list, or a change to it for the shim's own ends. glibc
 * does not mend that list or its lock in a child, so a fork waits for these to end, and new ones
 * wait for the fork.
 */
void lock_walk_begin(void);
void lock_walk_end(void);
