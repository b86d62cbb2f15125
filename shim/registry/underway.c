#include "shim/registry/underway.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/block.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

/* On the heap, as a library may leave its JNI_OnLoad by longjmp or pthread_exit. */
static struct underway *_Atomic newest;
static atomic_bool has_begun;

struct underway *underway_begin(uint64_t load_id, const char *path, bool jni, bool in_onload)
{
    struct thread *thread = thread_self();
    struct underway model = {load_id, path, jni, in_onload, thread, .outer = thread->underway};
    struct underway *load = path ? BLOCK_OF(model, &model.path) : NULL;
    if (!load)
        return NULL;
    has_begun = true;
    HOLD_LOCK;
    load->fork_depth = lock_fork_depth();
    load->next = newest;
    if (load->next)
        load->next->previous = load;
    newest = thread->underway = load;
    return load;
}

void underway_end(struct underway *load)
{
    if (!load)
        return;
    thread_self()->underway = load->outer;
    lock_take();
    if (load->previous)
        load->previous->next = load->next;
    else
        newest = load->next;
    if (load->next)
        load->next->previous = load->previous;
    lock_release();
    free((void *)load->evidence.failure);
    free(load);
}

void underway_set_call(struct underway *load, const char *function, const char *subject)
{
    if (!load)
        return;
    HOLD_LOCK;
    load->evidence.called = true;
    load->call[0] = '\0';
    if (function)
        snprintf(load->call, sizeof load->call, subject ? "%s(%.200s)" : "%s", function, subject);
}

void underway_set_failure(struct underway *load, const char *message)
{
    if (!load)
        return;
    HOLD_LOCK;
    load->evidence.recovered = !message;
    if (message) {
        free((void *)load->evidence.failure);
        load->evidence.failure = strdup(message);
    }
}

bool underway_has_any(void)
{
    return newest != NULL;
}

bool underway_has_begun(void)
{
    return has_begun;
}

void underway_each(void (*visit)(void *context, const struct underway *load), void *context)
{
    HOLD_LOCK;
    for (const struct underway *load = newest; load; load = load->next)
        if (load->fork_depth == lock_fork_depth())
            visit(context, load);
}
