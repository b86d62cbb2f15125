#include "shim/registry/active_loads.h"

#include <stdio.h>
#include <stdlib.h>

#include "lib/base/struct_copy.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

/* Active loads live on the heap, because JNI_OnLoad may leave by longjmp or pthread_exit. */
static struct active_load *_Atomic newest;
static atomic_bool has_begun;

struct active_load *active_load_begin(uint64_t load_id, const char *path, bool jni, bool in_onload)
{
    struct thread *thread = thread_self();
    struct active_load model = {load_id, path, jni, in_onload, .outer = thread->active_load};
    struct active_load *load = path ? STRUCT_COPY(model, &model.path) : NULL;
    if (!load)
        return NULL;
    has_begun = true;
    HOLD_LOCK;
    load->fork_depth = lock_fork_depth();
    load->next = newest;
    newest = thread->active_load = load;
    return load;
}

void active_load_end(struct active_load *load)
{
    if (!load)
        return;
    thread_self()->active_load = load->outer;
    HOLD_LOCK;
    if (newest == load)
        newest = load->next;
    for (struct active_load *other = newest; other; other = other->next)
        if (other->next == load)
            other->next = load->next;
    free((void *)load->evidence.failure);
    free(load);
}

void active_load_set_call(struct active_load *load, const char *function, const char *subject)
{
    if (!load)
        return;
    HOLD_LOCK;
    load->evidence.called = true;
    load->call[0] = '\0';
    if (function)
        snprintf(load->call, sizeof load->call, subject ? "%s(%.200s)" : "%s", function, subject);
}

void active_load_set_failure(struct active_load *load, const char *message)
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

bool active_load_has_any(void)
{
    return newest != NULL;
}

bool active_load_has_begun(void)
{
    return has_begun;
}

const struct active_load *active_load_next(const struct active_load *previous)
{
    const struct active_load *load = previous ? previous->next : newest;
    return load && load->fork_depth == lock_fork_depth() ? load : NULL;
}
