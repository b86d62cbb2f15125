/* What the shim keeps for each thread. Only that thread touches it, unless a field says so. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct thread {
    struct request *request; /* the innermost one */
    unsigned lost_requests;  /* begun inside it, with no memory to describe them */
    unsigned linker_depth;   /* real linker calls under way: the linker's lock may be ours */
    struct load *forwarded;  /* a load whose outcome is not recorded yet */
    struct registry_entry *waiting_for; /* any thread reads it, under the lock */
    struct hotspot_search *search;      /* one block, the thread's to free */
    bool expects_probe;
    uint64_t missed_method; /* hash of the last Java_ symbol that was looked up in vain */
};

/* Never NULL. */
struct thread *thread_self(void);

/* Asks for `forwarded` to be settled, and `search` freed, when this thread ends. */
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
