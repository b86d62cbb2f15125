#include "shim/trace/record.h"

#include <sys/syscall.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/table.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/trace/fold.h"

#define OPENING "{\"v\":1"

enum {
    USUAL_RECORD_SIZE = 1000
};

static struct {
    const char *_Atomic policy;
    atomic_bool audit;
    _Atomic pid_t announced; /* the pid whose `start` has been written */
    pid_t token_pid;
    _Atomic uint64_t token;
    _Atomic uint64_t dropped;
    _Atomic pid_t dropped_by;
} process;

void record_set_process(const char *policy, bool audit)
{
    process.policy = policy;
    process.audit = audit;
}

void record_loader(struct text *line, const char *key, const struct loader *loader)
{
    if (loader)
        json_out_loader(line, key, (int64_t)loader->id, loader->name, loader->class_name);
    else
        json_out_string(line, key, NULL);
}

static struct record open_for(pid_t pid, const char *event)
{
    struct record record = {0};
    uint64_t token = process.token;
    text_reserve(&record.line, USUAL_RECORD_SIZE);
    text_add(&record.line, OPENING);
    json_out_time(&record.line, "ts", clock_wall());
    json_out_number(&record.line, "pid", pid);
    json_out_number(&record.line, "tid", syscall(SYS_gettid));
    json_out_hex(&record.line, "proc", &token, sizeof token);
    json_out_string(&record.line, "event", event);
    return record;
}

/* Closes the line, writes it and frees it. */
static bool deliver(struct fold_line line)
{
    uint64_t dropped = process.dropped ? atomic_exchange(&process.dropped, 0) : 0;
    if (dropped && process.dropped_by != getpid())
        dropped = 0; /* a parent's */
    if (line.json && line.repeats > 1)
        json_out_count(&line.text, "repeats", line.repeats);
    else if (line.repeats > 1)
        text_addf(&line.text, " (%llu times)", (unsigned long long)line.repeats);
    if (line.json && dropped && !line.text.failed) {
        /* In front, where a record that is cut off still has it. */
        AUTO_TEXT struct text rest = line.text;
        line.text = text_of(OPENING ",\"dropped\":%llu%s", (unsigned long long)dropped,
                            rest.data + strlen(OPENING));
    } else if (dropped) {
        text_addf(&line.text, " (records dropped before this one: %llu)",
                  (unsigned long long)dropped);
    }
    text_add(&line.text, line.json ? "}\n" : "\n");
    bool written = sink_write(&line.text, line.is_problem);
    if (!written) {
        process.dropped_by = getpid();
        process.dropped += dropped + line.repeats;
    }
    text_free(&line.text);
    return written;
}

static void deliver_held(void)
{
    for (struct fold_line held; fold_release(&held);)
        deliver(held);
}

static void end_at_exit(UNUSED void *unused)
{
    struct host_state host = thread_enter();
    record_end();
    thread_leave(host);
}

/* bionic runs no library's destructors at exit. */
static void ask_for_end(void)
{
    extern int at_exit(void (*function)(void *), void *argument,
                       void *object) __asm__("__cxa_atexit");
    static atomic_bool asked;
    if (linker_is_android && !atomic_exchange(&asked, true))
        at_exit(end_at_exit, NULL, NULL);
}

/* What is held goes out before any other record, so the trace keeps the order of events. */
static void send_line(struct fold_line line, uint64_t fold)
{
    if (fold)
        ask_for_end();
    if (fold && fold_hold(fold, &line))
        return;
    deliver_held();
    if (line.text.data || line.text.failed)
        deliver(line);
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
    /* It stands for no record, as it will be tried again. */
    if (deliver((struct fold_line){start.line, .json = true, .repeats = 0}))
        process.announced = pid;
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
    send_line((struct fold_line){record->line, true, is_problem, 1}, record->fold);
}

bool record_shows_text(enum sink_level level)
{
    struct sink_settings settings = sink_settings();
    return settings.kind != SINK_OFF && !settings.refusals_only && !settings.json &&
           level >= settings.level;
}

/* Whole numbers only: the host's locale must not reach the trace. */
void record_add_duration(struct text *sentence, uint64_t nanoseconds)
{
    text_addf(sentence, " in %llu.%03u ms", (unsigned long long)(nanoseconds / 1000000),
              (unsigned)(nanoseconds / 1000 % 1000));
}

void record_say_folded(struct text sentence, bool is_problem, uint64_t fold)
{
    struct record record = {.line.failed = sentence.failed};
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
    send_line((struct fold_line){record.line, false, is_problem, 1}, fold);
}

void record_restart(void)
{
    deliver_held();
    fold_reset(false);
    process.announced = 0;
}

void record_end(void)
{
    fold_reset(true);
    deliver_held();
    if (!process.dropped || process.dropped_by != getpid())
        return;
    if (sink_settings().json) {
        struct record record = record_open("end");
        record_send(&record, true);
    } else {
        record_say(text_of("the process ends"), true);
    }
}
