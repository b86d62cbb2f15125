#include "cli/trace/sequence.h"

#include <inttypes.h>
#include <sys/param.h>

#include "lib/base/path.h"
#include "lib/diagnosis/finding.h"

/* The limit on separate runs of `seq` numbers. A number past the limit counts as missing. */
#define MAX_RANGES 1024

static void add_number(struct sequence *sequence, int64_t number)
{
    struct sequence_range *ranges = sequence->ranges;
    size_t next = sequence->count;
    while (next > 0 && ranges[next - 1].first > number)
        next--;
    if (next > 0 && number <= ranges[next - 1].last + 1) {
        ranges[next - 1].last = MAX(ranges[next - 1].last, number);
    } else if (sequence->count < MAX_RANGES) {
        ranges = sequence->ranges =
            memory_require(realloc(ranges, ++sequence->count * sizeof *ranges));
        memmove(ranges + next + 1, ranges + next, (sequence->count - next - 1) * sizeof *ranges);
        ranges[next++] = (struct sequence_range){number, number};
    }
    if (next > 0 && next < sequence->count && ranges[next].first == ranges[next - 1].last + 1) {
        ranges[next - 1].last = ranges[next].last;
        memmove(ranges + next, ranges + next + 1, (--sequence->count - next) * sizeof *ranges);
    }
}

static const char *verb_of(const struct record *record)
{
    static const char *const verbs[EVENT_COUNT] = {
        [EVENT_START] = "start",
        [EVENT_LINK_ERROR] = "throw an UnsatisfiedLinkError",
        [EVENT_JVM] = "start the JVM",
        [EVENT_MAPPED] = "load",
        [EVENT_LOAD_BEGIN] = "begin to load",
        [EVENT_LOAD_FORWARDED] = "begin to load",
        [EVENT_EXIT] = "begin to load",
        [EVENT_ONLOAD_BEGIN] = "call JNI_OnLoad of",
        [EVENT_JNI_FAILURE] = "call JNI_OnLoad of",
        [EVENT_ONLOAD] = "finish loading",
        [EVENT_BOUND] = "finish loading",
        [EVENT_UNLOAD] = "unload",
    };
    if (record->event == EVENT_LOAD)
        return record->result && ends_with(record->result, "loaded") ? "load" : "fail to load";
    if (verbs[record->event])
        return verbs[record->event];
    return record_subject(record) ? "report on" : "give a warning";
}

bool sequence_add(struct sequence *sequence, const struct record *record)
{
    sequence->pid = record->pid;
    if (record->seq > 0)
        add_number(sequence, record->seq);
    sequence->lacks_start = sequence->count > 0 && sequence->ranges[0].first > 1;
    if (record->seq > 0 && record->seq >= sequence->highest) {
        const char *subject = record_subject(record);
        sequence->highest = record->seq;
        sequence->has_end = record->event == EVENT_END;
        sequence->lacks_end = !sequence->has_end && !record->child;
        text_clear(&sequence->last_step);
        text_add(&sequence->last_step, verb_of(record));
        text_add(&sequence->last_step, subject ? " " : "");
        text_add(&sequence->last_step, subject ? subject : "");
    }
    /* An Android app never exits, and dalvikvm or a child may leave by _exit, with no `end`. */
    const char *program = path_name(record->exe ? record->exe : "");
    sequence->is_android |= starts_with(program, "app_process") || starts_with(program, "dalvikvm");
    sequence->lacks_end &= !sequence->is_android;
    return sequence->count > 1 || sequence->lacks_start || sequence->lacks_end;
}

char *sequence_describe_loss(const struct sequence *sequence, bool partial)
{
    if (sequence->count > 1) {
        int64_t missing = 0;
        for (size_t i = 1; i < sequence->count; i++)
            missing += sequence->ranges[i].first - sequence->ranges[i - 1].last - 1;
        return memory_format("the trace lacks %" PRId64
                             " of this process's records, the first with seq %" PRId64
                             "; they were not written, or a log lost them",
                             missing, sequence->ranges[0].last + 1);
    }
    if (!partial && sequence->lacks_end)
        return memory_format(SEQUENCE_LACKS_END
                             ", so it was killed, crashed, failed to "
                             "start, still runs or could not write; the last thing it did was to "
                             "%s" FIX "if it still runs or was killed on purpose, give --partial",
                             memory_text(&sequence->last_step));
    if (!partial && sequence->lacks_start)
        return memory_format("the trace lacks this process's records before seq %" PRId64 FIX
                             "name the older files too, or give --partial",
                             sequence->ranges[0].first);
    return NULL;
}

void sequence_free(struct sequence *sequence)
{
    free(sequence->ranges);
    text_free(&sequence->last_step);
}
