#include "cli/trace/sequence.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/param.h>

#include "cli/common/memory.h"
#include "lib/base/path.h"

enum {
    MOST_RUNS = 1024 /* a number that would start one more counts as missing */
};

static void add_number(struct sequence *sequence, int64_t number)
{
    struct sequence_run *runs = sequence->runs;
    size_t next = sequence->count;
    while (next > 0 && runs[next - 1].first > number)
        next--;
    if (next > 0 && number <= runs[next - 1].last + 1) {
        runs[next - 1].last = MAX(runs[next - 1].last, number);
    } else if (sequence->count < MOST_RUNS) {
        runs = sequence->runs = memory_need(realloc(runs, ++sequence->count * sizeof *runs));
        memmove(runs + next + 1, runs + next, (sequence->count - next - 1) * sizeof *runs);
        runs[next++] = (struct sequence_run){number, number};
    }
    if (next > 0 && next < sequence->count && runs[next].first == runs[next - 1].last + 1) {
        runs[next - 1].last = runs[next].last;
        memmove(runs + next, runs + next + 1, (--sequence->count - next) * sizeof *runs);
    }
}

static const char *verb_of(const struct record *record)
{
    switch (record->event) {
    case EVENT_START:
        return "start";
    case EVENT_LOAD_BEGIN:
    case EVENT_LOAD_FORWARDED:
    case EVENT_EXIT:
        return "begin to load";
    case EVENT_LOAD:
        return record->result && ends_with(record->result, "loaded") ? "load" : "fail to load";
    case EVENT_ONLOAD_BEGIN:
    case EVENT_JNI_FAILURE:
        return "call JNI_OnLoad of";
    case EVENT_ONLOAD:
    case EVENT_BOUND:
        return "finish loading";
    case EVENT_UNLOAD:
        return "unload";
    default:
        return record_subject(record) ? "report on" : "give a warning";
    }
}

void sequence_add(struct sequence *sequence, const struct record *record)
{
    if (record->seq <= 0)
        return;
    add_number(sequence, record->seq);
    sequence->is_android |= record->exe && starts_with(path_name(record->exe), "app_process");
    if (record->seq < sequence->highest)
        return;
    sequence->highest = record->seq;
    sequence->has_end = record->event == EVENT_END;
    sequence->needs_no_end = record->child;
    text_clear(&sequence->last_step);
    text_add(&sequence->last_step, verb_of(record));
    text_add(&sequence->last_step, record_subject(record) ? " " : "");
    text_add(&sequence->last_step, record_subject(record) ? record_subject(record) : "");
}

bool sequence_has_gap(const struct sequence *sequence)
{
    return sequence->count > 1;
}

bool sequence_lacks_head(const struct sequence *sequence)
{
    return sequence->count > 0 && sequence->runs[0].first > 1;
}

bool sequence_lacks_tail(const struct sequence *sequence)
{
    return sequence->count > 0 && !sequence->has_end && !sequence->needs_no_end &&
           !sequence->is_android;
}

char *sequence_complaint(const struct sequence *sequence, bool partial)
{
    if (sequence_has_gap(sequence)) {
        int64_t missing = sequence->runs[sequence->count - 1].last - sequence->runs[0].first + 1;
        for (size_t i = 0; i < sequence->count; i++)
            missing -= sequence->runs[i].last - sequence->runs[i].first + 1;
        return memory_format("the trace lacks %" PRId64
                             " of this process's records, the first with "
                             "seq %" PRId64 "; they were not written, or a log lost them",
                             missing, sequence->runs[0].last + 1);
    }
    if (!partial && sequence_lacks_tail(sequence))
        return memory_format("this process has no end record, so it was killed, crashed, failed to "
                             "start, still runs or could not write. The last thing it did was to "
                             "%s; if it still runs or was killed on purpose, give --partial",
                             memory_text(&sequence->last_step));
    if (!partial && sequence_lacks_head(sequence))
        return memory_format("the trace lacks this process's records before seq %" PRId64
                             "; name the older files too, or give --partial",
                             sequence->runs[0].first);
    return NULL;
}

void sequence_free(struct sequence *sequence)
{
    free(sequence->runs);
    text_free(&sequence->last_step);
}
