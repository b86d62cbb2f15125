#include "shim/trace/record.h"

#include <sys/syscall.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/table.h"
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

void record_loader(struct text *line, const char *key, const struct loader *loader)
{
    if (loader)
        json_out_loader(line, key, (int64_t)loader->id, loader->name, loader->class_name);
    else
        json_out_string(line, key, NULL);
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
    json_out_time(&record.line, "ts", clock_wall());
    json_out_number(&record.line, "pid", pid);
    json_out_number(&record.line, "tid", syscall(SYS_gettid));
    json_out_hex(&record.line, "proc", &token, sizeof token);
    json_out_string(&record.line, "event", event);
    if (record.dropped)
        json_out_number(&record.line, "dropped", record.dropped);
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
    AUTO_FREE char *directory = getcwd(NULL, 0);
    struct record start = open_for(pid, "start");
    json_out_string(&start.line, "exe", program);
    json_out_string(&start.line, "cwd", directory);
    json_out_string(&start.line, "policy", process.policy);
    json_out_string(&start.line, "mode", process.audit ? "audit" : "enforce");
    json_out_string(&start.line, "host", uname(&machine) == 0 ? machine.nodename : NULL);
    json_out_number(&start.line, "ppid", getppid());
    json_out_string(&start.line, "version", JNIGUARD_VERSION);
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
    json_out_number(&record.line, "id", (int64_t)load_id);
    json_out_path(&record.line, path);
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
