#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/report/print.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

enum {
    REMEMBERED_PIDS = 32768,
    FIRST_SPARE_PID = 1 << 30, /* Linux stops at 1 << 22 */
};

struct pid_owner {
    struct recent_entry entry;
    uint64_t identity;
};

/* There is one timeline, as there is one standard output. */
static struct text out;
static bool has_events;
static struct recent pid_owners = {sizeof(struct pid_owner), REMEMBERED_PIDS};

/* The viewer has one row for each pid, so only the first process to use a pid keeps it. */
static int64_t row_of(const struct origin *origin)
{
    struct pid_owner *owner = recent_use(&pid_owners, (uint64_t)origin->pid, 0);
    if (owner->entry.fresh)
        owner->identity = origin->identity;
    if (owner->identity == origin->identity)
        return origin->pid;
    return FIRST_SPARE_PID + (int64_t)(origin->identity % FIRST_SPARE_PID);
}

static void open_event(const struct origin *origin, const struct record *record, const char *phase,
                       const char *name)
{
    text_add(&out, has_events ? ",{" : "{");
    has_events = true;
    json_out_string(&out, "name", name);
    json_out_string(&out, "ph", phase);
    json_out_number(&out, "pid", row_of(origin));
    json_out_number(&out, "tid", record->tid == RECORD_UNKNOWN ? origin->pid : record->tid);
}

static void close_event(void)
{
    text_add(&out, "}\n");
    console_write(&out);
}

static void name_process(const struct origin *origin, const struct record *start)
{
    AUTO_TEXT struct text name = {0};
    text_addf(&name, "%s (pid %" PRId64 "%s%s)", start->exe ? path_name(start->exe) : "process",
              origin->pid, origin->host[0] ? " on " : "", origin->host);
    open_event(origin, start, "M", "process_name");
    json_out_open(&out, "args", "{");
    json_out_string(&out, "name", memory_text(&name));
    text_add(&out, "}");
    close_event();
}

static void add_arguments(const struct record *record, bool unfinished)
{
    json_out_open(&out, "args", "{");
    json_out_string_if(&out, "result", unfinished ? "never returned" : record->result);
    json_out_string_if(&out, "requested", record->requested);
    json_out_string_if(&out, "path", record->path);
    json_out_string_if(&out, "kind", record->kind);
    json_out_string_if(&out, "class", record->class_name);
    json_out_string_if(&out, "rule", record->rule);
    json_out_string_if(&out, "would", record->would);
    json_out_string_if(&out, "cause", record->cause);
    json_out_string_if(&out, "message", record->message);
    if (record->repeats)
        json_out_count(&out, "repeats", record_count(record));
    if (record->loader.id != RECORD_UNKNOWN)
        json_out_loader(&out, "loader", record->loader.id, record->loader.name,
                        record->loader.class_name);
    text_add(&out, "}");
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
        return equals(record->result, "absent") ? NULL : "JNI_OnLoad";
    case EVENT_UNLOAD:
        return "unload";
    case EVENT_WARNING:
        return "warning";
    case EVENT_JNI_FAILURE:
        return "jni_failure";
    case EVENT_EXIT:
        return unfinished ? "load" : "exit";
    default:
        return NULL;
    }
}

static void add_event(const struct origin *origin, const struct record *record, bool unfinished)
{
    if (record->event == EVENT_START)
        name_process(origin, record);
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
    open_event(origin, record, unfinished ? "B" : slice ? "X" : "i", memory_text(&name));
    json_out_string(&out, "cat", category);
    json_out_number(&out, "ts", time - duration);
    if (slice)
        json_out_number(&out, "dur", duration);
    add_arguments(record, unfinished);
    close_event();
}

void print_timeline_begin(struct summary *summary)
{
    summary->observer = add_event;
    json_out_open(&out, NULL, "{");
    json_out_open(&out, "traceEvents", "[");
}

void print_timeline_end(void)
{
    text_add(&out, "]");
    close_event();
    text_free(&out);
    has_events = false;
    recent_clear(&pid_owners);
}
