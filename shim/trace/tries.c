#include "shim/trace/tries.h"

#include <stdlib.h>

#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/trace/record.h"
#include "shim/trace/repeats.h"

/* The requests that are between two tries, under the lock. Each thread has at most one. */
static struct tries *_Atomic waiting;

/* Removes and returns the request of `thread`, or any request if that is NULL. */
static struct tries *take_waiting(const struct thread *thread)
{
    HOLD_LOCK;
    struct tries *first = waiting, **link = &first;
    while (*link && thread && (*link)->thread != thread)
        link = &(*link)->next;
    struct tries *found = *link;
    *link = found ? found->next : NULL;
    waiting = first;
    return found;
}

static void fail(struct tries *tries)
{
    if (tries->failure.data && record_prints(LEVEL_PROBLEM))
        record_print(tries->failure, true, tries->repeat_key);
    else
        text_free(&tries->failure);
    free(tries);
}

struct tries *tries_begin(uint64_t load_id, const char *requested, const char *path)
{
    const char *name = path_name(requested);
    struct tries *tries = take_waiting(thread_self());
    /* JNA's last try is a copy from the class path, with a name such as jna123.tmp. */
    if (tries && library_similarity(tries->name, name) == LIKE_NOT && !ends_with(name, ".tmp")) {
        fail(tries);
        tries = NULL;
    }
    if (!tries && (tries = malloc(sizeof *tries + strlen(name) + 1))) {
        *tries = (struct tries){load_id, .thread = thread_self()};
        memcpy(tries->name, name, strlen(name) + 1);
    }
    if (tries) {
        tries->is_same_file = path && tries->last_file == repeats_key(0, path);
        tries->last_file = path ? repeats_key(0, path) : tries->last_file;
    }
    return tries;
}

bool tries_is_optional(const struct tries *tries, enum try_rank rank)
{
    if (!tries || (rank != TRY_BARE_NAME && rank != TRY_LINKER_SCRIPT))
        return false;
    HOLD_LOCK;
    for (const struct mapped_object *object = mapped_program(); object; object = object->next)
        if (object->handle && library_similarity(tries->name, path_name(object->name)) != LIKE_NOT)
            return true;
    return false;
}

void tries_print(struct tries *tries, enum try_rank rank, struct text sentence, uint64_t repeat_key)
{
    if (rank == TRY_DECISIVE && !tries->is_same_file) {
        record_print(sentence, true, repeat_key);
        sentence = (struct text){0};
    } else if (rank == TRY_DECISIVE || rank <= tries->rank) {
        text_free(&sentence);
    }
    if (rank > tries->rank) {
        text_free(&tries->failure);
        tries->rank = rank;
        tries->failure = sentence;
        tries->repeat_key = repeat_key;
    }
}

void tries_end(struct tries *tries, bool succeeded)
{
    if (tries && succeeded) {
        text_free(&tries->failure);
        free(tries);
    } else if (tries) {
        HOLD_LOCK;
        tries->next = waiting;
        waiting = tries;
    }
}

void tries_give_up(const struct thread *thread)
{
    for (struct tries *tries; waiting && (tries = take_waiting(thread));)
        fail(tries);
}
