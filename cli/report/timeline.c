#include "cli/report/timeline.h"

#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"

enum {
    REMEMBERED_PIDS = 32768,
    FIRST_SPARE_PID = 1 << 30, /* Linux stops at 1 << 22 */
};

struct pid_owner {
    struct recent_entry entry;
    uint64_t identity;
};

/* The viewer has one row for each pid, so only the first process to use a pid keeps it. */
static int64_t row_of(struct timeline *timeline, const struct origin *origin)
{
    bool fresh;
    struct pid_owner *owner = recent_use(&timeline->pid_owners, (uint64_t)origin->pid, 0, &fresh);
    if (fresh)
        owner->identity = origin->identity;
    if (owner->identity == origin->identity)
        return origin->pid;
    return FIRST_SPARE_PID + (int64_t)(origin->identity % FIRST_SPARE_PID);
}

static void open_event(struct timeline *timeline, const struct origin *origin,
                       const struct record *record, const char *phase, const char *name)
{
    struct json_out *out = &timeline->out;
    json_out_open(out, NULL, '{');
    json_out_string(out, "name", name);
    json_out_string(out, "ph", phase);
    json_out_number(out, "pid", row_of(timeline, origin));
    json_out_number(out, "tid", record->tid == RECORD_UNKNOWN ? origin->pid : record->tid);
}

static void close_event(struct timeline *timeline)
{
    json_out_close(&timeline->out, '}');
    text_add(&timeline->out.text, "\n");
    console_write(&timeline->out.text);
}

static void name_process(struct timeline *timeline, const struct origin *origin,
                         const struct record *start)
{
    AUTO_TEXT struct text name = {0};
    text_addf(&name, "%s (pid %" PRId64 "%s%s)", start->exe ? path_name(start->exe) : "process",
              origin->pid, origin->host[0] ? " on " : "", origin->host);
    open_event(timeline, origin, start, "M", "process_name");
    json_out_open(&timeline->out, "args", '{');
    json_out_string(&timeline->out, "name", memory_text(&name));
    json_out_close(&timeline->out, '}');
    close_event(timeline);
}

static void add_known(struct json_out *out, const char *key, const char *value)
{
    if (value)
        json_out_string(out, key, value);
}

static void add_arguments(struct json_out *out, const struct record *record, bool unfinished)
{
    json_out_open(out, "args", '{');
    add_known(out, "result", unfinished ? "never returned" : record->result);
    add_known(out, "requested", record->requested);
    add_known(out, "path", record->path);
    add_known(out, "kind", record->kind);
    add_known(out, "class", record->class_name);
    add_known(out, "rule", record->rule);
    add_known(out, "would", record->would);
    add_known(out, "cause", record->cause);
    add_known(out, "message", record->message);
    if (record->loader.id != RECORD_UNKNOWN)
        json_out_loader(out, "loader", &record->loader);
    json_out_close(out, '}');
}

/* NULL for a record that makes no event: a slice is written when it ends. */
static const char *category_of(const struct record *record, bool unfinished)
{
    switch (record->event) {
    case EVENT_LOAD_BEGIN:
        return unfinished ? "load" : NULL;
    case EVENT_LOAD:
        return "load";
    case EVENT_LOAD_FORWARDED:
        return "forwarded";
    case EVENT_ONLOAD_BEGIN:
        return unfinished ? "JNI_OnLoad" : NULL;
    case EVENT_ONLOAD:
        return record_is(record->result, "absent") ? NULL : "JNI_OnLoad";
    case EVENT_UNLOAD:
        return "unload";
    case EVENT_WARNING:
        return "warning";
    default:
        return NULL;
    }
}

static void add_event(void *context, const struct origin *origin, const struct record *record,
                      bool unfinished)
{
    struct timeline *timeline = context;
    struct json_out *out = &timeline->out;
    if (record->event == EVENT_START)
        name_process(timeline, origin, record);
    const char *category = category_of(record, unfinished);
    int64_t time = category ? record_microseconds(record->ts) : RECORD_UNKNOWN;
    if (time == RECORD_UNKNOWN)
        return;

    const char *subject = record->event == EVENT_WARNING ? record->cause : record_subject(record);
    AUTO_TEXT struct text name = {0};
    text_add(&name, category);
    text_add(&name, subject ? " " : "");
    text_add(&name, subject ? path_name(subject) : "");
    bool slice = !unfinished && record->duration_ns != RECORD_UNKNOWN;
    int64_t duration = slice ? record->duration_ns / 1000 : 0;
    open_event(timeline, origin, record, unfinished ? "B" : slice ? "X" : "i", memory_text(&name));
    json_out_string(out, "cat", category);
    json_out_number(out, "ts", time - duration);
    if (slice)
        json_out_number(out, "dur", duration);
    add_arguments(out, record, unfinished);
    close_event(timeline);
}

void timeline_begin(struct timeline *timeline, struct summary *summary)
{
    *timeline = (struct timeline){
        .pid_owners = {.entry_size = sizeof(struct pid_owner), .capacity = REMEMBERED_PIDS},
    };
    summary->observer = add_event;
    summary->observer_context = timeline;
    json_out_open(&timeline->out, NULL, '{');
    json_out_open(&timeline->out, "traceEvents", '[');
}

void timeline_end(struct timeline *timeline)
{
    json_out_close(&timeline->out, ']');
    close_event(timeline);
    text_free(&timeline->out.text);
    recent_clear(&timeline->pid_owners);
}
