#include "shim/trace/record.h"

#include <string.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/table.h"
#include "lib/base/utf8.h"
#include "shim/process/clock.h"
#include "shim/process/lock.h"
#include "shim/trace/sink.h"

enum {
    USUAL_RECORD_SIZE = 1000
};

static struct {
    const char *_Atomic policy;
    atomic_bool audit;
    _Atomic pid_t announced; /* the pid whose `start` has been written */
    pid_t token_pid;
    _Atomic uint64_t token;
    atomic_uint dropped;
} process;

void record_set_process(const char *policy, bool audit)
{
    process.policy = policy;
    process.audit = audit;
}

void record_restart(void)
{
    process.announced = 0;
}

void record_key(struct record *record, const char *key)
{
    text_add(&record->line, ",\"");
    text_add(&record->line, key);
    text_add(&record->line, "\":");
}

void record_string(struct record *record, const char *key, const char *value)
{
    record_key(record, key);
    escape_json(&record->line, value);
}

void record_string_if(struct record *record, const char *key, const char *value)
{
    if (value)
        record_string(record, key, value);
}

void record_number(struct record *record, const char *key, int64_t value)
{
    record_key(record, key);
    if (value < 0)
        text_add(&record->line, "-");
    text_add_number(&record->line, value < 0 ? -(uint64_t)value : (uint64_t)value);
}

void record_time(struct record *record, const char *key, uint64_t wall_ns)
{
    record_key(record, key);
    text_add(&record->line, "\"");
    text_add_time(&record->line, wall_ns);
    text_add(&record->line, "\"");
}

static void record_hex(struct record *record, const char *key, const void *bytes, size_t length)
{
    record_key(record, key);
    text_add(&record->line, "\"");
    text_add_hex(&record->line, bytes, length);
    text_add(&record->line, "\"");
}

void record_path(struct record *record, const char *path)
{
    record_string(record, "path", path);
    if (path && !utf8_is_valid(path))
        record_hex(record, "path_hex", path, strlen(path));
}

void record_loader(struct record *record, const char *key, const struct loader *loader)
{
    record_key(record, key);
    if (!loader) {
        text_add(&record->line, "null");
        return;
    }
    text_add(&record->line, "{\"id\":");
    text_add_number(&record->line, loader->id);
    record_string(record, "name", loader->name);
    record_string(record, "class", loader->class_name);
    text_add(&record->line, "}");
}

static unsigned take_dropped(void)
{
    return process.dropped ? atomic_exchange(&process.dropped, 0) : 0;
}

static struct record open_for(pid_t pid, const char *event)
{
    struct record record = {.dropped = take_dropped()};
    uint64_t token = process.token;
    text_reserve(&record.line, USUAL_RECORD_SIZE);
    text_add(&record.line, "{\"v\":1");
    record_time(&record, "ts", clock_wall());
    record_number(&record, "pid", pid);
    record_number(&record, "tid", syscall(SYS_gettid));
    record_hex(&record, "proc", &token, sizeof token);
    record_string(&record, "event", event);
    if (record.dropped)
        record_number(&record, "dropped", record.dropped);
    return record;
}

static bool deliver(struct record *record, bool is_problem)
{
    bool written = sink_write(&record->line, is_problem);
    if (!written)
        process.dropped += record->dropped + 1;
    text_free(&record->line);
    return written;
}

static void announce(pid_t pid)
{
    if (process.token_pid != pid) {
        process.token_pid = pid;
        process.token = table_hash_number(clock_wall() ^ table_hash_number(clock_elapsed() + pid));
    }
    struct utsname machine;
    AUTO_FREE char *program = realpath("/proc/self/exe", NULL);
    struct record start = open_for(pid, "start");
    record_string(&start, "exe", program);
    record_string(&start, "policy", process.policy);
    record_string(&start, "mode", process.audit ? "audit" : "enforce");
    record_string(&start, "host", uname(&machine) == 0 ? machine.nodename : NULL);
    record_number(&start, "ppid", getppid());
    record_string(&start, "version", JNIGUARD_VERSION);
    text_add(&start.line, "}\n");
    if (deliver(&start, false))
        process.announced = pid;
    else
        process.dropped--; /* it will be tried again */
}

struct record record_open(const char *event)
{
    pid_t pid = getpid();
    if (process.announced != pid) {
        lock_take();
        if (process.announced != pid)
            announce(pid);
        lock_release();
    }
    return open_for(pid, event);
}

struct record record_about(const char *event, uint64_t load_id, const char *path)
{
    struct record record = record_open(event);
    record_number(&record, "id", (int64_t)load_id);
    record_path(&record, path);
    return record;
}

void record_send(struct record *record, bool is_problem)
{
    text_add(&record->line, "}\n");
    deliver(record, is_problem);
}

bool record_shows_text(bool quiet)
{
    struct sink_settings settings = sink_settings();
    return settings.kind != SINK_OFF && !settings.json && (!quiet || settings.verbose);
}

/* Whole numbers only: the host's locale must not reach the trace. */
void record_add_duration(struct text *sentence, uint64_t nanoseconds)
{
    text_addf(sentence, " in %llu.%03u ms", (unsigned long long)(nanoseconds / 1000000),
              (unsigned)(nanoseconds / 1000 % 1000));
}

void record_say(struct text sentence, bool is_problem)
{
    struct record record = {.line.failed = sentence.failed, .dropped = take_dropped()};
    enum sink_kind kind = sink_settings().kind;
    /* syslog and logcat add the name, the time and the pid themselves. */
    if (kind == SINK_STDERR || kind == SINK_FILE)
        text_add(&record.line, "jniguard: ");
    if (kind == SINK_FILE) {
        text_add_time(&record.line, clock_wall());
        text_addf(&record.line, " [%ld] ", (long)getpid());
    }
    escape_line(&record.line, text_string(&sentence));
    text_free(&sentence);
    if (record.dropped)
        text_addf(&record.line, " (records dropped before this one: %u)", record.dropped);
    text_add(&record.line, "\n");
    deliver(&record, is_problem);
}
