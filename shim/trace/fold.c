#include "shim/trace/fold.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/table.h"
#include "shim/process/lock.h"

enum {
    WRITTEN_IN_FULL = 100,
    MOST_KINDS = 1024,
    LONGEST_WAIT_S = 60,
};

static struct kind {
    uint64_t key;
    uint64_t count;
    uint64_t used; /* rises with each count */
    struct fold_line *held;
} kinds[MOST_KINDS];

static size_t kind_count;
static atomic_uint held_count;
static uint64_t uses, held_since;
static unsigned fork_depth;
static bool ended;

static void forget_all(void)
{
    for (; kind_count > 0; free(kinds[kind_count].held))
        if (kinds[--kind_count].held)
            text_free(&kinds[kind_count].held->text);
    held_count = 0;
}

/* What a parent holds is the parent's to write. */
static void follow_fork(void)
{
    if (fork_depth != lock_fork_depth())
        forget_all();
    fork_depth = lock_fork_depth();
}

static struct kind *find(uint64_t key)
{
    follow_fork();
    for (struct kind *kind = kinds; kind < kinds + kind_count; kind++)
        if (kind->key == key)
            return kind;
    return NULL;
}

static struct kind *least_recent(bool holding)
{
    struct kind *found = NULL;
    for (struct kind *kind = kinds; kind < kinds + kind_count; kind++)
        if ((kind->held != NULL) == holding && (!found || kind->used < found->used))
            found = kind;
    return found;
}

uint64_t fold_mix(uint64_t key, const char *field)
{
    return table_hash_number(key + (field ? table_hash_string(field) : 1)) | 1;
}

uint64_t fold_count(uint64_t key)
{
    HOLD_LOCK;
    struct kind *kind = find(key);
    if (!kind) {
        kind = kind_count < MOST_KINDS ? &kinds[kind_count++] : least_recent(false);
        if (!kind)
            return 0;
        *kind = (struct kind){key};
    }
    kind->used = ++uses;
    return ++kind->count > WRITTEN_IN_FULL ? key : 0;
}

bool fold_is_routine(uint64_t key)
{
    HOLD_LOCK;
    const struct kind *kind = find(key);
    return kind && kind->count >= WRITTEN_IN_FULL && !ended;
}

void fold_forget(uint64_t key)
{
    HOLD_LOCK;
    struct kind *kind = find(key);
    if (kind)
        kind->count = 0;
}

bool fold_hold(uint64_t key, struct fold_line *line)
{
    HOLD_LOCK;
    struct kind *kind = ended || line->text.failed ? NULL : find(key);
    if (kind && !kind->held && (kind->held = calloc(1, sizeof *kind->held)) && held_count++ == 0)
        held_since = clock_elapsed();
    if (!kind || !kind->held)
        return false;
    line->repeats += kind->held->repeats;
    text_free(&kind->held->text);
    *kind->held = *line;
    line->text = (struct text){0};
    /* So a process that is killed has written at least half of its count. */
    return 2 * line->repeats < kind->count &&
           (clock_elapsed() - held_since) / 1000000000 < LONGEST_WAIT_S;
}

bool fold_release(struct fold_line *line)
{
    if (!held_count)
        return false;
    HOLD_LOCK;
    follow_fork();
    struct kind *kind = least_recent(true);
    if (!kind)
        return false;
    *line = *kind->held;
    free(kind->held);
    kind->held = NULL;
    held_count--;
    return true;
}

void fold_reset(bool ending)
{
    HOLD_LOCK;
    ended = ending;
    if (!ending)
        forget_all();
}
