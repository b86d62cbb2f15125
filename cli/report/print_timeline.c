/* Prints the report as a timeline, in which each load and JNI_OnLoad is a slice on its thread. */
#include "cli/report/print.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

enum {
    MAX_PIDS = 32768,
    FIRST_SPARE_PID = 1 << 30, /* above Linux's highest pid, which is 1 << 22 */
};

static struct text out;
static bool has_events;
static struct dict pid_owners = {.capacity = MAX_PIDS}; /* the first `process` with each pid */

/* The viewer has one row for each pid, so a second process with a pid gets a new number. */
static int64_t timeline_pid(const struct record *record)
{
    struct dict_entry *owner = dict_use(&pid_owners, DICT_PAIR(record->pid, 0));
    if (owner->is_new)
        owner->number = record->process;
    if (owner->number == record->process)
        return record->pid;
    return FIRST_SPARE_PID + (int64_t)(record->process % FIRST_SPARE_PID);
}

static void open_event(const struct record *record, const char *phase, const char *name)
{
    text_add(&out, has_events ? ",{" : "{");
    has_events = true;
    json_out_string(&out, "name", name);
    json_out_string(&out, "ph", phase);
    json_out_number(&out, "pid", timeline_pid(record));
    json_out_number(&out, "tid", record->tid == RECORD_UNKNOWN ? record->pid : record->tid);
}

static void close_event(void)
{
    text_add(&out, "}\n");
    console_write(&out);
}

static void name_process(const struct record *start)
{
    AUTO_TEXT struct text name =
        text_of("%s (pid %" PRId64 "%s%s)", start->exe ? path_name(start->exe) : "process",
                start->pid, start->host ? " on " : "", start->host ? start->host : "");
    open_event(start, "M", "process_name");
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
    json_out_string_if(&out, "class", record->class);
    json_out_string_if(&out, "rule", record->rule);
    json_out_string_if(&out, "would", record->would);
    json_out_string_if(&out, "cause", record->cause);
    json_out_string_if(&out, "message", record->message);
    if (record_count(record) > 1)
        json_out_count(&out, "repeats", record_count(record));
    if (record->loader.id != RECORD_UNKNOWN)
        json_out_loader(&out, "loader", record->loader.id, record->loader.name,
                        record->loader.class);
    text_add(&out, "}");
}

/* Returns NULL for a record that is not shown. A slice is written from the record that ends it. */
static const char *category_of(const struct record *record, bool unfinished)
{
    static const char *const categories[EVENT_COUNT] = {
        [EVENT_LOAD] = "load",         [EVENT_LOAD_FORWARDED] = "forwarded",
        [EVENT_ONLOAD] = "JNI_OnLoad", [EVENT_UNLOAD] = "unload",
        [EVENT_WARNING] = "warning",   [EVENT_JNI_FAILURE] = "jni_failure",
        [EVENT_EXIT] = "exit",
    };
    if (unfinished)
        return record->event == EVENT_ONLOAD_BEGIN ? "JNI_OnLoad" : "load";
    return equals(record->result, "absent") ? NULL : categories[record->event];
}

static void add_event(const struct record *record, bool unfinished)
{
    if (record->event == EVENT_START)
        name_process(record);
    const char *category = category_of(record, unfinished);
    int64_t time = category ? record_microseconds(record) : RECORD_UNKNOWN;
    if (time == RECORD_UNKNOWN)
        return;

    const char *subject = record->event == EVENT_WARNING ? record->cause : record_subject(record);
    AUTO_TEXT struct text name =
        text_of("%s%s%s", category, subject ? " " : "", subject ? path_name(subject) : "");
    bool slice = !unfinished && record->duration_ns != RECORD_UNKNOWN;
    int64_t duration = slice ? record->duration_ns / 1000 : 0;
    open_event(record, unfinished ? "B" : slice ? "X" : "i", memory_text(&name));
    json_out_string(&out, "cat", category);
    json_out_number(&out, "ts", time - duration);
    if (slice)
        json_out_number(&out, "dur", duration);
    add_arguments(record, unfinished);
    close_event();
}

void print_timeline(char *const *paths)
{
    text_add(&out, "{\"traceEvents\":[");
    summary.observer = add_event;
    summary_read(paths);
    text_add(&out, "]");
    close_event();
}
