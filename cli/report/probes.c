#include "cli/report/probes.h"

#include "cli/common/memory.h"
#include "cli/report/stem.h"
#include "lib/base/cleanup.h"
#include "lib/diagnosis/diagnosis.h"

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
    char *stem;           /* of a load */
    int64_t recovered_by; /* a load's id, or RECORD_UNKNOWN */
    bool is_of_old_trace; /* which has no `method`, and no `bound` */
};

struct waiting {
    struct recent_entry entry;
    struct origin origin;
    struct probe *oldest, *newest;
    size_t count;
};

/* A folded record has the thread of the last that it stands for. */
static bool has_own_thread(const struct record *record)
{
    return !record->repeats && !record->vm_thread;
}

/* Whether two classes are one, or their packages start with the same two names. */
static bool share_maker(const char *one, const char *other)
{
    const char *dot = one && other ? strchr(one, '.') : NULL;
    dot = dot ? strchr(dot + 1, '.') : NULL;
    return dot ? strncmp(one, other, (size_t)(dot + 1 - one)) == 0 : one && equals(one, other);
}

static bool comes_in_time(const struct record *failure, const struct record *success)
{
    int64_t failed_at = record_microseconds(failure->ts);
    int64_t succeeded_at = record_microseconds(success->ts);
    return failed_at == RECORD_UNKNOWN || succeeded_at == RECORD_UNKNOWN ||
           (succeeded_at - failed_at) / 1000000 < LONGEST_WAIT_S;
}

static bool makes_good(const struct probe *probe, const struct record *success, struct text *stems)
{
    const struct record *failure = probe->record;
    if (failure->loader.id != success->loader.id ||
        (failure->tid != success->tid && has_own_thread(failure) && has_own_thread(success)))
        return false;
    if (success->event == EVENT_BOUND)
        return !probe->library && equals(failure->class_name, success->class_name) &&
               equals(failure->method, success->method);
    if (!probe->library)
        return probe->is_of_old_trace && equals(success->result, "loaded") &&
               share_maker(failure->class_name, success->class_name);
    if (!equals(failure->kind, success->kind) || success->id < failure->id)
        return false;
    if (stems->length == 0) {
        stem_add_all(stems, success->requested);
        stem_add_all(stems, success->path);
        struct json_walk needs = success->needs_rule;
        struct record_need first;
        /* Those of a denial have been read already. */
        if (!success->needs_hash && record_next_need(&needs, &first) &&
            equals(first.path, success->path))
            stem_add_all(stems, first.alias);
    }
    return is_among(probe->stem, memory_text(stems), "/");
}

static void count_oldest(struct probes *probes, struct waiting *waiting)
{
    struct probe *probe = waiting->oldest;
    const struct record *record = probe->record;
    bool recovered = probe->recovered_by != RECORD_UNKNOWN ||
                     diagnosis_has_fallback(record->class_name, record->method);
    bool is_usual =
        equals(record->kind, "plain") && diagnosis_is_probe(record->cause, record->path);
    enum tree_outcome outcome = recovered  ? OUTCOME_RECOVERED
                                : is_usual ? OUTCOME_PROBED
                                           : OUTCOME_FAILED;
    if (probe->library)
        probe->library
            ->outcomes[recovered && probes->problems->waivers.strict ? OUTCOME_FAILED : outcome] +=
            record_count(record);
    if (outcome != OUTCOME_PROBED)
        problems_add(probes->problems,
                     &(struct occurrence){probe->library ? PROBLEM_FAILED : PROBLEM_WARNING,
                                          &waiting->origin, record, probe->place, recovered});
    waiting->oldest = probe->next;
    waiting->count--;
    probes->count--;
    free(probe->stem);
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

static char *method_in_message(const struct record *warning)
{
    const char *at = warning->class_name && warning->message
                         ? strstr(warning->message, warning->class_name)
                         : NULL;
    if (!at || *(at += strlen(warning->class_name)) != '.')
        return NULL;
    return memory_need(strndup(at + 1, strcspn(at + 1, " ")));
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
    const char *name = failure->requested ? failure->requested : failure->path;
    bool is_old = !library && !failure->method;
    AUTO_FREE char *method = is_old ? method_in_message(failure) : NULL;
    struct record whole = *failure;
    whole.method = is_old ? method : failure->method;
    struct probe *probe = memory_new(sizeof *probe);
    *probe = (struct probe){.record = record_copy(&whole),
                            .library = library,
                            .place = place,
                            .stem = stem_of_path(name ? name : ""),
                            .recovered_by = RECORD_UNKNOWN,
                            .is_of_old_trace = is_old};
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
    AUTO_TEXT struct text stems = {0};
    for (struct probe *probe = oldest_of(probes, origin); probe; probe = probe->next)
        if (probe->recovered_by == RECORD_UNKNOWN && makes_good(probe, success, &stems) &&
            comes_in_time(probe->record, success))
            probe->recovered_by = success->id;
}

void probes_take_back(struct probes *probes, const struct origin *origin,
                      const struct record *record)
{
    for (struct probe *probe = oldest_of(probes, origin); probe; probe = probe->next)
        if (probe->recovered_by == record->id)
            probe->recovered_by = RECORD_UNKNOWN;
}

void probes_end(struct probes *probes)
{
    recent_clear(&probes->waiting);
}
