#include "shim/trace/repeats.h"

#include "lib/base/clock.h"
#include "lib/base/hash_table.h"
#include "shim/process/lock.h"
#include "shim/trace/thread_state.h"

enum {
    WRITTEN_IN_FULL = 100,
    MAX_COUNTERS = 1024,
    MAX_HOLD_SECONDS = 60,
};

/* When the table is full, a new key takes the least recently used counter that holds no line. */
static struct counter {
    uint64_t key;
    uint64_t count;
    uint64_t last_use;
    struct trace_line held; /* held.repeats is 0 if no line is held. */
} counters[MAX_COUNTERS];

static size_t counter_count, held_count;
static uint64_t use_count, held_since;
static unsigned fork_depth;
static bool is_stopped;

static void forget_all(void)
{
    while (counter_count > 0)
        text_free(&counters[--counter_count].held.text);
    held_count = 0;
}

/* Discards the lines and counts that a forked child has inherited. The parent will write them. */
static void notice_fork(void)
{
    if (fork_depth != lock_fork_depth())
        forget_all();
    fork_depth = lock_fork_depth();
}

static struct counter *find(uint64_t key)
{
    notice_fork();
    for (struct counter *counter = counters; counter < counters + counter_count; counter++)
        if (counter->key == key)
            return counter;
    return NULL;
}

static struct counter *least_recent(bool holding)
{
    struct counter *found = NULL;
    for (struct counter *counter = counters; counter < counters + counter_count; counter++)
        if ((counter->held.repeats > 0) == holding &&
            (!found || counter->last_use < found->last_use))
            found = counter;
    return found;
}

uint64_t repeats_key(uint64_t key, const char *field)
{
    return table_hash_number(key + (field ? table_hash_string(field) : 1)) | 1;
}

uint64_t repeats_count(uint64_t key)
{
    HOLD_LOCK;
    struct counter *counter = find(key);
    if (!counter) {
        counter = counter_count < MAX_COUNTERS ? &counters[counter_count++] : least_recent(false);
        if (!counter)
            return 0;
        *counter = (struct counter){key};
    }
    counter->last_use = ++use_count;
    return ++counter->count > WRITTEN_IN_FULL ? key : 0;
}

bool repeats_is_frequent(uint64_t key)
{
    HOLD_LOCK;
    const struct counter *counter = find(key);
    return counter && counter->count >= WRITTEN_IN_FULL && !is_stopped;
}

bool repeats_hold(uint64_t key, struct trace_line *line)
{
    HOLD_LOCK;
    struct counter *counter = is_stopped || line->text.failed ? NULL : find(key);
    if (!counter)
        return false;
    if (counter->held.repeats == 0 && held_count++ == 0)
        held_since = clock_monotonic_ns();
    line->repeats += counter->held.repeats;
    text_free(&counter->held.text);
    counter->held = *line;
    line->text = (struct text){0};
    /* Write whenever the count doubles, so that a killed process has recorded at least half. */
    return 2 * line->repeats < counter->count &&
           (clock_monotonic_ns() - held_since) / 1000000000 < MAX_HOLD_SECONDS;
}

bool repeats_release(struct trace_line *line)
{
    HOLD_LOCK;
    notice_fork();
    if (held_count == 0)
        return false;
    struct counter *counter = least_recent(true);
    *line = counter->held;
    counter->held = (struct trace_line){0};
    held_count--;
    return true;
}

void repeats_stop(void)
{
    HOLD_LOCK;
    is_stopped = true;
}

void repeats_reset(void)
{
    HOLD_LOCK;
    is_stopped = false;
    forget_all();
}

void repeats_note_opened(uint64_t load_id, uint64_t request_key, bool is_repeat)
{
    trace_thread_state()->last_opened = (struct opened_load){load_id, request_key, is_repeat};
}

void repeats_note_onload(uint64_t load_id, bool failed)
{
    struct opened_load *load = &trace_thread_state()->last_opened;
    if (load->id != load_id)
        return;
    if (failed) {
        repeats_count(load->request_key);
        return;
    }
    load->is_repeat = false;
    HOLD_LOCK;
    struct counter *counter = find(load->request_key);
    if (counter)
        counter->count = 0;
}

uint64_t repeats_key_of_step(uint64_t load_id, const char *step)
{
    const struct opened_load *load = &trace_thread_state()->last_opened;
    if (load->id != load_id || !load->is_repeat)
        return 0;
    uint64_t key = repeats_key(load->request_key, step);
    repeats_count(key);
    return key;
}
