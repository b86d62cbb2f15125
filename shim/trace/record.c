#include "shim/trace/record.h"

#include <inttypes.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/table.h"
#include "lib/base/words.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/process/thread.h"
#include "shim/trace/fold.h"

enum {
    USUAL_RECORD_SIZE = 1000,
    END_RECORD_SIZE = 300,
};

/* Records are numbered and written under the lock, so a trace has them in order. */
static struct {
    const char *_Atomic policy;
    atomic_bool audit;
    _Atomic pid_t announced; /* the pid whose `start` has been written */
    _Atomic pid_t owner;     /* the pid that the rest is about, which tells a forked child */
    _Atomic uint64_t token;
    uint64_t sequence;
    _Atomic uint64_t dropped;
    bool has_ended; /* the last record was `end` */
    atomic_long exiting_thread;
    atomic_int status;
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

static void add_common_fields(struct text *line, pid_t pid, const char *event)
{
    uint64_t token = process.token;
    text_add(line, "{\"v\":1");
    json_out_time(line, "ts", clock_wall());
    json_out_number(line, "pid", pid);
    json_out_number(line, "tid", syscall(SYS_gettid));
    json_out_hex(line, "proc", &token, sizeof token);
    json_out_string(line, "event", event);
}

/* Starts the counts afresh in a new process. Call with the lock held. */
static void take_ownership(pid_t pid)
{
    if (process.owner == pid)
        return;
    if (process.owner)
        process.exiting_thread = 0;
    process.owner = pid;
    process.token = table_hash_number(clock_wall() ^ table_hash_number(clock_elapsed() + pid));
    process.sequence = 0;
    process.dropped = 0;
}

/* Closes the line and writes it. A dropped record keeps its number, and so leaves a gap. */
static bool write_line(struct fold_line *line)
{
    struct text *text = &line->text;
    if (line->json) {
        if (line->repeats > 1)
            json_out_count(text, "repeats", line->repeats);
        if (process.dropped)
            json_out_count(text, "dropped", process.dropped);
        json_out_count(text, "seq", process.sequence + 1);
    } else {
        if (line->repeats > 1)
            text_addf(text, " (%" PRIu64 " times)", line->repeats);
        if (process.dropped)
            text_addf(text, " (records dropped before this one: %" PRIu64 ")", process.dropped);
    }
    text_add(text, line->json ? "}\n" : "\n");
    bool written = sink_write(text, line->is_problem);
    process.dropped = written ? 0 : process.dropped + line->repeats;
    process.sequence += line->json && (written || line->repeats > 0);
    process.has_ended = false;
    return written;
}

/* It does not allocate, because a signal handler may call exec. */
static void write_end(int status)
{
    char room[END_RECORD_SIZE];
    struct fold_line line = {TEXT_IN(room), .json = true, process.dropped > 0, 1};
    add_common_fields(&line.text, process.owner, "end");
    if (status != RECORD_NO_STATUS)
        json_out_number(&line.text, "status", status);
    process.has_ended = write_line(&line);
}

/*
 * A whole trace ends in `end`, so a record that comes after the one at exit gets another. The exit
 * could stop a second thread between the two, so such a thread writes only its problems.
 */
static void deliver(struct fold_line line)
{
    HOLD_LOCK;
    take_ownership(line.json ? process.owner : getpid());
    bool is_late = line.json && process.exiting_thread;
    if (!is_late || line.is_problem || process.exiting_thread == syscall(SYS_gettid)) {
        write_line(&line);
        if (is_late)
            write_end(process.status);
    }
    text_free(&line.text);
}

static void deliver_held(void)
{
    for (struct fold_line held; fold_release(&held);)
        deliver(held);
}

static void end_at_exit(UNUSED void *unused)
{
    record_exit(RECORD_NO_STATUS);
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
    ask_for_end();
    if (fold && fold_hold(fold, &line))
        return;
    deliver_held();
    if (line.text.data || line.text.failed)
        deliver(line);
    sink_report_drop();
}

static void announce(pid_t pid)
{
    HOLD_LOCK;
    if (process.announced == pid)
        return;
    take_ownership(pid);
    struct utsname machine;
    AUTO_FREE char *program = realpath("/proc/self/exe", NULL);
    AUTO_FREE char *directory = getcwd(NULL, 0);
    /* It counts as no dropped record, because it will be tried again. */
    struct fold_line start = {.json = true, .repeats = 0};
    add_common_fields(&start.text, pid, "start");
    json_out_string(&start.text, "exe", program);
    json_out_string(&start.text, "cwd", directory);
    json_out_string(&start.text, "policy", process.policy);
    json_out_string(&start.text, "mode", process.audit ? "audit" : "enforce");
    json_out_string(&start.text, "host", uname(&machine) == 0 ? machine.nodename : NULL);
    json_out_number(&start.text, "ppid", getppid());
    json_out_string(&start.text, "version", JNIGUARD_VERSION);
    if (write_line(&start))
        process.announced = pid;
    if (process.exiting_thread)
        write_end(process.status);
    text_free(&start.text);
}

struct record record_open(const char *event)
{
    pid_t pid = getpid();
    bool is_child = sink_is_child(pid);
    if (process.announced != pid)
        announce(pid);
    struct record record = {0};
    text_reserve(&record.line, USUAL_RECORD_SIZE);
    add_common_fields(&record.line, pid, event);
    json_out_flag(&record.line, "child", is_child);
    return record;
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

bool record_is_ignored(struct ignore_subject subject)
{
    EACH_PIECE (piece, startup_setting("JNIGUARD_IGNORE"), ":") {
        AUTO_FREE char *glob = strndup(piece.at, piece.length);
        if (glob && ignore_matches(glob, subject))
            return true;
    }
    return false;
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

bool record_has_begun(void)
{
    return process.owner && process.owner == getpid();
}

void record_end(void)
{
    if (!record_has_begun())
        return;
    struct host_state host = thread_enter();
    lock_take();
    if (process.sequence > 0 && !process.has_ended)
        write_end(RECORD_NO_STATUS);
    lock_release();
    thread_leave(host);
}

void record_restart(void)
{
    deliver_held();
    fold_reset(false);
    record_end();
    process.announced = process.owner = 0;
}

void record_exit(int status)
{
    process.status = status;
    if (!record_has_begun()) {
        process.exiting_thread = syscall(SYS_gettid); /* a later destructor may yet load */
        return;
    }
    struct host_state host = thread_enter();
    fold_reset(true);
    deliver_held();
    if (process.dropped && !sink_settings().json)
        record_say(text_of("the process ends"), true);
    lock_take();
    process.exiting_thread = syscall(SYS_gettid);
    if (process.sequence > 0)
        write_end(status);
    lock_release();
    sink_report_drop();
    thread_leave(host);
}
