#include "shim/trace/record.h"

#include <inttypes.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/hash_table.h"
#include "lib/base/string_util.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/process/thread.h"
#include "shim/trace/repeats.h"

enum {
    USUAL_RECORD_SIZE = 1000,
    END_RECORD_SIZE = 300,
    LONGEST_FOR_LOGS = 1000, /* syslog and logcat cut a long record off */
};

/* Records are numbered and written under the lock, so that `seq` rises in the order of the file. */
static struct {
    const char *_Atomic policy;
    atomic_bool audit;
    _Atomic pid_t started_pid; /* the process whose `start` record has been written */
    _Atomic pid_t pid;         /* the process that the counts belong to, used to detect a fork */
    _Atomic uint64_t token;    /* the `proc` field */
    uint64_t sequence;
    _Atomic uint64_t dropped;
    bool has_ended; /* The last record was `end`. */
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

void record_add_sought(struct text *line, const struct finding *finding)
{
    if (finding->sought.length > 0 && !finding->sought.failed)
        text_addf(line, ",%s", finding->sought.data);
}

bool record_has_room_for(size_t length)
{
    enum sink_kind kind = sink_settings().kind;
    return length < LONGEST_FOR_LOGS || (kind != SINK_SYSLOG && kind != SINK_LOGCAT);
}

/* `jniguard inventory` knows a file again by its stamp. One without a ctime was never read. */
static void add_stamp(struct text *line, const char *key, const struct file_stamp *stamp)
{
    char room[64];
    struct text text = TEXT_IN(room);
    json_out_add_stamp(&text, stamp);
    json_out_string(line, key, stamp->changed_ns ? room : NULL);
}

void record_add_array(struct text *line, const char *key, struct text *items, bool is_required)
{
    if (items->length > 0 && (is_required || record_has_room_for(items->length)))
        text_addf(json_out_key(line, key), "[%s]", items->data);
    line->failed |= items->failed;
    text_free(items);
}

void record_add_closure(struct text *line, const struct closure *closure)
{
    struct text paths = {0}, stamps = {0};
    if (closure->files->path)
        add_stamp(line, "stamp", &closure->files->stamp);
    for (size_t i = 1; i < closure->count; i++) {
        if (closure->files[i].state != CLOSURE_NEW)
            continue;
        json_out_string(&paths, NULL, closure->files[i].path);
        add_stamp(&stamps, NULL, &closure->files[i].stamp);
    }
    record_add_array(line, "dependencies", &paths, true);
    record_add_array(line, "stamps", &stamps, false);
}

/* Adds the libraries that were mapped before the shim ran. Call with the lock held. */
static void add_startup_files(struct text *line)
{
    struct text paths = {0}, stamps = {0};
    const struct mapped_object *program = mapped_program();
    if (program)
        add_stamp(line, "stamp", &program->stamp);
    for (const struct mapped_object *object = program ? program->next : NULL; object;
         object = object->next) {
        AUTO_FREE char *path =
            object->is_startup && object->id.inode ? mapped_real_path(object->dynamic) : NULL;
        if (!path)
            continue;
        json_out_string(&paths, NULL, path);
        add_stamp(&stamps, NULL, &object->stamp);
    }
    record_add_array(line, "dependencies", &paths, false);
    record_add_array(line, "stamps", &stamps, false);
}

static void add_common_fields(struct text *line, pid_t pid, const char *event)
{
    uint64_t token = process.token;
    text_add(line, "{\"v\":1");
    json_out_time(line, "ts", clock_realtime_ns());
    json_out_number(line, "pid", pid);
    json_out_number(line, "tid", syscall(SYS_gettid));
    json_out_hex(line, "proc", &token, sizeof token);
    json_out_string(line, "event", event);
}

/* Resets the counts if `pid` is a new process, such as a forked child. Call with the lock held. */
static void notice_new_process(pid_t pid)
{
    if (process.pid == pid)
        return;
    if (process.pid)
        process.exiting_thread = 0;
    process.pid = pid;
    process.token =
        table_hash_number(clock_realtime_ns() ^ table_hash_number(clock_monotonic_ns() + pid));
    process.sequence = 0;
    process.dropped = 0;
}

/* Adds the final fields and writes the line. A dropped record uses up a `seq`, leaving a gap. */
static bool write_line(struct trace_line *line)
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

/* Writes the `end` record without allocating, because a signal handler may call exec. */
static void write_end(int status)
{
    char room[END_RECORD_SIZE];
    struct trace_line line = {TEXT_IN(room), .json = true, process.dropped > 0, 1};
    add_common_fields(&line.text, process.pid, "end");
    if (status != RECORD_NO_STATUS)
        json_out_number(&line.text, "status", status);
    process.has_ended = write_line(&line);
}

/*
 * Writes and frees a line. A complete trace must finish with `end`, so a record that follows the
 * exit's `end` gets another. The exit could kill a second thread between those two writes, so by
 * then other threads write only their problems.
 */
static void deliver(struct trace_line line)
{
    HOLD_LOCK;
    if (!line.json) /* record_open has done this for JSON. */
        notice_new_process(getpid());
    bool is_after_exit = line.json && process.exiting_thread;
    if (!is_after_exit || line.is_problem || process.exiting_thread == syscall(SYS_gettid)) {
        write_line(&line);
        if (is_after_exit)
            write_end(process.status);
    }
    text_free(&line.text);
}

static void deliver_held(void)
{
    for (struct trace_line held; repeats_release(&held);)
        deliver(held);
}

static void end_at_exit(UNUSED void *unused)
{
    record_exit(RECORD_NO_STATUS);
}

/* Arranges for `end` to be written on Android, where exit runs no library's destructors. */
static void register_exit_handler(void)
{
    extern int at_exit(void (*function)(void *), void *argument,
                       void *object) __asm__("__cxa_atexit");
    static atomic_bool is_registered;
    if (linker_is_android && !atomic_exchange(&is_registered, true))
        at_exit(end_at_exit, NULL, NULL);
}

/* Holds back a repeat, or else writes the held lines and then `line`, keeping events in order. */
static void send_line(struct trace_line line, uint64_t repeat_key)
{
    register_exit_handler();
    if (repeat_key && repeats_hold(repeat_key, &line))
        return;
    deliver_held();
    if (line.text.data || line.text.failed)
        deliver(line);
    sink_report_drop();
}

static void write_start(pid_t pid)
{
    HOLD_LOCK;
    if (process.started_pid == pid)
        return;
    notice_new_process(pid);
    struct utsname machine;
    AUTO_FREE char *program = realpath("/proc/self/exe", NULL);
    AUTO_FREE char *directory = getcwd(NULL, 0);
    /* With 0 repeats, a failed `start` is not counted as dropped. The next record retries it. */
    struct trace_line start = {.json = true, .repeats = 0};
    add_common_fields(&start.text, pid, "start");
    json_out_string(&start.text, "exe", program);
    json_out_string(&start.text, "cwd", directory);
    json_out_string(&start.text, "policy", process.policy);
    json_out_string(&start.text, "mode", process.audit ? "audit" : "enforce");
    json_out_string(&start.text, "host", uname(&machine) == 0 ? machine.nodename : NULL);
    json_out_number(&start.text, "ppid", getppid());
    json_out_string(&start.text, "version", JNIGUARD_VERSION);
    add_startup_files(&start.text);
    if (write_line(&start))
        process.started_pid = pid;
    if (process.exiting_thread)
        write_end(process.status);
    text_free(&start.text);
}

struct text record_open(const char *event)
{
    pid_t pid = getpid();
    bool is_child = sink_is_child(pid);
    if (process.started_pid != pid)
        write_start(pid);
    struct text line = {0};
    text_reserve(&line, USUAL_RECORD_SIZE);
    add_common_fields(&line, pid, event);
    json_out_flag(&line, "child", is_child);
    return line;
}

struct text record_open_for_load(const char *event, uint64_t load_id, const char *path)
{
    struct text line = record_open(event);
    json_out_number(&line, "id", (int64_t)load_id);
    json_out_path(&line, path);
    return line;
}

void record_send(struct text line, bool is_problem, uint64_t repeat_key)
{
    send_line((struct trace_line){line, true, is_problem, 1}, repeat_key);
}

bool record_prints(enum sink_level level)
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

/* Formats with integers only, because %f would use the decimal separator of the host's locale. */
void record_add_duration(struct text *sentence, uint64_t nanoseconds)
{
    text_addf(sentence, " in %llu.%03u ms", (unsigned long long)(nanoseconds / 1000000),
              (unsigned)(nanoseconds / 1000 % 1000));
}

void record_print(struct text sentence, bool is_problem, uint64_t repeat_key)
{
    struct text line = {.failed = sentence.failed};
    enum sink_kind kind = sink_settings().kind;
    /* syslog and logcat add the name, the time and the pid themselves. */
    if (kind == SINK_STDERR || kind == SINK_FILE)
        text_add(&line, "jniguard: ");
    if (kind == SINK_FILE) {
        text_add_time(&line, clock_realtime_ns());
        text_addf(&line, " [%ld] ", (long)getpid());
    }
    escape_line(&line, text_string(&sentence));
    text_free(&sentence);
    send_line((struct trace_line){line, false, is_problem, 1}, repeat_key);
}

bool record_has_begun(void)
{
    return process.pid && process.pid == getpid();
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
    repeats_reset();
    record_end();
    process.started_pid = process.pid = 0;
}

void record_exit(int status)
{
    process.status = status;
    if (!record_has_begun()) {
        process.exiting_thread =
            syscall(SYS_gettid); /* A later destructor may still load a library. */
        return;
    }
    struct host_state host = thread_enter();
    repeats_stop();
    deliver_held();
    /* The text format has no `end` record, so it needs a last line to carry the dropped count. */
    if (process.dropped && !sink_settings().json)
        record_print(text_of("the process ends"), true, 0);
    lock_take();
    process.exiting_thread = syscall(SYS_gettid);
    if (process.sequence > 0)
        write_end(status);
    lock_release();
    sink_report_drop();
    thread_leave(host);
}
