/* The shim's per-thread state. Only the owning thread uses a field, unless its comment differs. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* A callback for a thread's next hook. `error` is the text that dlerror just returned, or NULL. */
struct deferred_work {
    void (*finish)(struct deferred_work *work, char *error);
};

struct thread {
    struct request *request; /* the innermost load request from a VM */
    unsigned lost_requests;  /* the number of nested requests that could not be allocated */
    unsigned linker_depth;   /* above 0 while the thread may hold the linker's lock */
    struct deferred_work *deferred;
    struct registry_entry *waiting_for; /* read by any thread, under the lock */
    struct active_load *active_load;    /* the innermost load that is running library code */
    struct env_observer *env_observer;  /* the innermost observer of the thread's JNI calls */
    uint64_t missed_symbol; /* a hash of the last "Java_" symbol that the VM sought, if in vain */
    bool load_has_failed;   /* ART: Java is about to throw for a failure that has been recorded */
    bool is_in_exception;   /* ART: the shim is examining an exception that is being constructed */
    void *freed_at_exit;    /* a block to free when the thread ends, or NULL */
    void (*at_exit)(void);  /* an optional callback for the end of the thread */
    uint64_t trace_storage[5]; /* opaque space for shim/trace, as old bionic has no _Thread_local */
};

/* Returns the calling thread's state, never NULL. */
struct thread *thread_self(void);

/* Schedules `work` for the calling thread's next hook or its exit. No other work may be pending. */
void thread_defer(struct deferred_work *work);

/* Runs the calling thread's deferred work, preserving errno and dlerror. Call with no lock held. */
void thread_finish_deferred(char *error);

/*
 * The number of threads with deferred work, plus one once dlmopen has been used. The dlsym stub
 * takes its slow path while the number is not 0.
 */
extern atomic_int thread_deferred_count;

/* Arranges for the calling thread to run its deferred work and its `at_exit` when it ends. */
void thread_clean_up_at_exit(void);

/*
 * The host's errno and cancellation state. thread_enter saves both and disables cancellation, and
 * thread_leave restores both. The shim leaves before it calls the real dlopen or library code.
 */
struct host_state {
    int error_number;
    int cancel_state;
};

struct host_state thread_enter(void);
void thread_leave(struct host_state host);
