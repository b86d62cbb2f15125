/* What the shim keeps for each thread. Only that thread touches it, unless a field says so. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* `error` is the linker's, if the host has just asked for it. */
struct deferred_work {
    void (*finish)(struct deferred_work *work, char *error);
};

struct thread {
    struct request *request; /* the innermost one */
    unsigned lost_requests;  /* begun inside it, with no memory to describe them */
    unsigned linker_depth;   /* real linker calls under way: the linker's lock may be ours */
    struct deferred_work *deferred;
    struct registry_entry *waiting_for; /* any thread reads it, under the lock */
    struct active_load *active_load;    /* the innermost one */
    void (*at_exit)(void);              /* see thread_clean_up_at_exit */
    uint64_t trace_storage[5]; /* opaque here; bionic gives shim/trace no other thread-local data */
};

/* Never NULL. */
struct thread *thread_self(void);

/* Leaves work for this thread's next hook, or its end. It must have none already. */
void thread_defer(struct deferred_work *work);

/* Finishes that work, if there is any. It keeps errno and dlerror. Call with no lock held. */
void thread_finish_deferred(char *error);

/* How many threads have some, plus one once dlmopen is used. While it is not 0, the dlsym stub
 * takes its slow path. */
extern atomic_int thread_deferred_count;

/* Arranges for thread_finish_deferred and `at_exit`, if set, to be called when this thread ends. */
void thread_clean_up_at_exit(void);

/*
 * The host's errno and cancellation state. The shim works between thread_enter and thread_leave,
 * where it cannot be cancelled, and leaves around each call to code that is not its own.
 */
struct host_state {
    int error_number;
    int cancel_state;
};

struct host_state thread_enter(void);
void thread_leave(struct host_state host);
