#include "cli/report/probes.h"

#include "cli/common/memory.h"
#include "cli/report/identity.h"
#include "lib/diagnosis/probes.h"

enum {
    MOST_PROCESSES = 4096,
    MOST_HELD = 256, /* for one process */
    MOST_HELD_IN_ALL = 4096,
    LONGEST_WAIT_S = 300, /* a loader may download its library meanwhile */
};

struct probe {
    struct probe *next;
    struct record *record;
    struct tree_library *library;
    uint64_t place;
    int64_t followed_by;    /* the id of the load that comes nearest to recovering it */
    enum identity identity; /* how near */
};

struct waiting {
    struct recent_entry entry;
    struct origin origin;
    struct probe *oldest, *newest;
    size_t count;
    bool has_failed; /* the process */
};

/* A folded record has the thread of the last that it stands for. */
static bool has_own_thread(const struct record *record)
{
    return !record->repeats && !record->vm_thread;
}

static bool comes_in_time(const struct record *failure, const struct record *success)
{
    int64_t failed_at = record_microseconds(failure->ts);
    int64_t succeeded_at = record_microseconds(success->ts);
    return failed_at == RECORD_UNKNOWN || succeeded_at == RECORD_UNKNOWN ||
           (succeeded_at - failed_at) / 1000000 < LONGEST_WAIT_S;
}

static enum identity compare(const struct probe *probe, const struct record *success,
                             const struct record_need *first)
{
    const struct record *failure = probe->record;
    if (failure->loader.id != success->loader.id || failure->vm_probe ||
        (failure->tid != success->tid && has_own_thread(failure) && has_own_thread(success)) ||
        (success->event == EVENT_BOUND) != !probe->library || !comes_in_time(failure, success))
        return IDENTITY_OTHER;
    if (success->event == EVENT_BOUND)
        return equals(failure->class_name, success->class_name) &&
                       equals(failure->method, success->method)
                   ? IDENTITY_SAME
                   : IDENTITY_OTHER;
    return equals(failure->kind, success->kind) && success->id >= failure->id
               ? identity_compare(failure, success, first)
               : IDENTITY_OTHER;
}

static void count_probe(const struct probes *probes, const struct waiting *waiting,
                        const struct probe *probe)
{
    const struct record *record = probe->record;
    bool strict = probes->problems->waivers.strict;
    bool is_plain = equals(record->kind, "plain");
    enum probe_kind kind = probe->library
                               ? probe_of_load(!is_plain, record->class_name, record->requested,
                                               record->path, record->cause)
                               : probe_known(record->class_name, record->method);
    bool recovered = probe->identity == IDENTITY_SAME ||
                     (probe->identity == IDENTITY_POSSIBLE && !waiting->has_failed);
    bool is_probe =
        recovered || kind == PROBE_ROUTINE || (kind != PROBE_NONE && !waiting->has_failed);
    /* A trace without `seq` does not mark the VM's own probes, so any plain one may be such. */
    bool is_unlisted = !recovered && is_plain && kind != PROBE_NONE &&
                       (record->vm_probe || record->seq == RECORD_UNKNOWN || (is_probe && !strict));
    enum tree_outcome outcome = recovered ? OUTCOME_RECOVERED : OUTCOME_PROBED;
    if (probe->library)
        probe->library->outcomes[is_unlisted || (is_probe && !strict) ? outcome : OUTCOME_FAILED] +=
            record_count(record);
    if (!is_unlisted)
        problems_add(probes->problems,
                     &(struct occurrence){probe->library ? PROBLEM_FAILED : PROBLEM_WARNING,
                                          &waiting->origin, record, probe->place, is_probe});
}

static void count_oldest(struct probes *probes, struct waiting *waiting)
{
    struct probe *probe = waiting->oldest;
    count_probe(probes, waiting, probe);
    waiting->oldest = probe->next;
    waiting->count--;
    probes->count--;
    free(probe->record);
    free(probe);
}

static void count_all(void *probes, struct recent_entry *entry)
{
    struct waiting *waiting = CONTAINER_OF(entry, struct waiting, entry);
    while (waiting->oldest)
        count_oldest(probes, waiting);
}

void probes_init(struct probes *probes, struct problems *problems)
{
    *probes =
        (struct probes){problems, {sizeof(struct waiting), MOST_PROCESSES, count_all, probes}};
}

void probes_add(struct probes *probes, const struct origin *origin, const struct record *failure,
                struct tree_library *library, uint64_t place)
{
    struct waiting *waiting = recent_use(&probes->waiting, origin->identity, 0);
    waiting->origin = *origin;
    if (waiting->count == MOST_HELD)
        count_oldest(probes, waiting);
    while (probes->count >= MOST_HELD_IN_ALL)
        recent_forget_oldest(&probes->waiting);
    struct probe *probe = memory_new(sizeof *probe);
    *probe = (struct probe){NULL, record_copy(failure), library, place};
    *(waiting->oldest ? &waiting->newest->next : &waiting->oldest) = probe;
    waiting->newest = probe;
    waiting->count++;
    probes->count++;
}

static struct probe *oldest_of(const struct probes *probes, const struct origin *origin)
{
    const struct waiting *waiting = recent_find(&probes->waiting, origin->identity, 0);
    return waiting ? waiting->oldest : NULL;
}

void probes_note_success(struct probes *probes, const struct origin *origin,
                         const struct record *success)
{
    struct probe *probe = oldest_of(probes, origin);
    struct record_need first = {0};
    /* Those of a denial have been read already. */
    if (probe && !success->needs_hash)
        record_next_need((struct json_walk[]){success->needs_rule}, &first);
    for (; probe; probe = probe->next) {
        enum identity identity =
            probe->identity == IDENTITY_SAME ? IDENTITY_OTHER : compare(probe, success, &first);
        if (identity > probe->identity) {
            probe->identity = identity;
            probe->followed_by = success->id;
        }
    }
}

void probes_note_failed_process(struct probes *probes, const struct origin *origin)
{
    struct waiting *waiting = recent_use(&probes->waiting, origin->identity, 0);
    waiting->has_failed = true;
}

void probes_take_back(struct probes *probes, const struct origin *origin,
                      const struct record *record)
{
    for (struct probe *probe = oldest_of(probes, origin); probe; probe = probe->next)
        if (probe->followed_by == record->id)
            probe->identity = IDENTITY_OTHER;
}

void probes_end(struct probes *probes)
{
    recent_clear(&probes->waiting);
}
