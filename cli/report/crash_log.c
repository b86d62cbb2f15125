#include "cli/report/crash_log.h"

#include <inttypes.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    LONGEST_LOG = 16 << 20,
    GUARD_SIZE = 16 << 10,
    LARGEST_FRAME = 64 << 20,
    SLACK_US = 5000000, /* the time that the VM may take to start and to write the log */
};

/* Returns a copy of the text after `heading`, up to any character of `ends`, or NULL. */
static char *text_after(const char *log, const char *heading, const char *ends)
{
    const char *at = strstr(log, heading);
    if (!at)
        return NULL;
    at += strlen(heading);
    return memory_require(strndup(at, strcspn(at, ends)));
}

/* Returns two bytes of the faulting x86-64 instruction from the log's hex dump, or 0. */
static unsigned first_instruction_bytes(const char *log)
{
    AUTO_FREE char *address = text_after(log, "\nInstructions: (pc=", ")\n");
    AUTO_FREE char *heading = address ? memory_format("%s:", address) : NULL;
    AUTO_FREE char *row =
        address ? text_after(strstr(log, "\nInstructions: (pc="), heading, "\n") : NULL;
    if (!row || !strstr(log, "linux-amd64"))
        return 0;
    char *rest;
    unsigned first = strtoul(row, &rest, 16) & 0xff;
    return first << 8 | (strtoul(rest, NULL, 16) & 0xff);
}

/* Describes a JNI lookup that the crashed thread had just failed. Returns NULL for none. */
static char *failed_lookup(const char *log)
{
    static const char opening[] = " Exception <a 'java/lang/";
    const char *list = strstr(log, "\nInternal exceptions (");
    const char *end = list ? strstr(list, "\n\n") : NULL, *last = NULL;
    for (const char *at = list; end && (at = strstr(at + 1, "\nEvent: ")) && at < end;)
        last = at;
    AUTO_FREE char *event = last ? text_after(last, "Event: ", "\n") : NULL;
    AUTO_FREE char *thread = text_after(log, "\nCurrent thread (", ")");
    AUTO_FREE char *elapsed = text_after(log, "elapsed time: ", " ");
    AUTO_FREE char *type = event ? text_after(event, opening, "'") : NULL;
    AUTO_FREE char *subject = type ? text_after(strstr(event, opening), ": ", ">") : NULL;
    if (!type || !subject || !thread || !elapsed || !strstr(event, thread) ||
        strtod(elapsed, NULL) - strtod(event, NULL) > 0.1 ||
        !is_in_list(type, "NoSuchFieldError NoSuchMethodError NoClassDefFoundError", " "))
        return NULL;
    /* Ignore the lookups that fail routinely, in the shim or while the VM links a lambda. */
    EACH_PIECE (word,
                "java.lang.invoke. java.lang.Class. java.lang.System. protectionDomain "
                "ProtectionDomain0 LiveStackFrame",
                " ")
        if (memmem(subject, strlen(subject), word.at, word.length))
            return NULL;
    if (is_in_list(subject, "security exception name isJNI", " ") ||
        ends_with(subject, " resolution failed"))
        return NULL;
    return memory_format("%s for %s", type, subject);
}

/* Returns the innermost Java method of the application, from a line like "j  App.run()V+4". */
static char *innermost_method(const char *log)
{
    AUTO_FREE char *frames =
        strstr(log, "\nJava frames:") ? memory_copy(strstr(log, "\nJava frames:") + 1) : NULL;
    char *rest = frames;
    for (char *line; (line = strsep(&rest, "\n")) && line[0];) {
        char *end = lower_case(line[0]) == 'j' && line[1] == ' ' ? strchr(line, '(') : NULL;
        if (!end)
            continue;
        *end = '\0';
        if (!jni_is_jdk_or_binding(strrchr(line, ' ') + 1))
            return memory_copy(strrchr(line, ' ') + 1);
    }
    return NULL;
}

/* Tells whether the stack pointer was in the guard pages, or a large frame had jumped over them. */
static bool has_overflowed(const char *log)
{
    const char *stack = strstr(log, "\nStack: [");
    AUTO_FREE char *line = stack ? text_after(stack, "[", "\n") : NULL;
    const char *pointer = line ? strstr(line, "sp=") : NULL;
    return pointer && strtoull(pointer + 3, NULL, 16) - (strtoull(line, NULL, 16) - LARGEST_FRAME) <
                          LARGEST_FRAME + GUARD_SIZE;
}

/* Returns NULL unless the crashed VM had the shim and ran at `start`, because pids are reused. */
static struct crash_log *read_log(const char *path, const struct record *start)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(path, &file) || file.size == 0 || file.size > LONGEST_LOG)
        return NULL;
    struct crash_log *log = memory_new(sizeof *log + file.size + 1);
    file_read(file.fd, (unsigned char *)log->text, file.size, 0);
    AUTO_FREE char *elapsed = text_after(log->text, "elapsed time: ", " .");
    int64_t lifetime_us = elapsed ? (int64_t)(strtoul(elapsed, NULL, 10) % INT32_MAX) * 1000000 : 0;
    int64_t started_us = record_microseconds(start);
    log->written_us = file.stamp.modified_ns / 1000;
    AUTO_FREE char *pid = text_after(log->text, ", pid=", ",");
    if (!strstr(log->text, "libjniguard") || (pid && strtoll(pid, NULL, 10) != start->pid) ||
        started_us > log->written_us + SLACK_US / 100 ||
        started_us < log->written_us - lifetime_us - SLACK_US) {
        free(log);
        return NULL;
    }
    log->facts = (struct vm_crash){
        .log = memory_copy(path),
        .signal = text_after(log->text, "\n#  ", "(\n"),
        .method = innermost_method(log->text),
        .is_overflow = has_overflowed(log->text),
        .frame = text_after(log->text, "\n# Problematic frame:\n# ", "\n"),
        .lookup = failed_lookup(log->text),
        .instruction = first_instruction_bytes(log->text),
    };
    if (log->facts.signal && ends_with(log->facts.signal, " "))
        *strrchr(log->facts.signal, ' ') = '\0';
    return log;
}

struct crash_log *crash_log_read(const struct record *start, const char *error_file)
{
    const char *directories[] = {start->cwd, ".", "/tmp"};
    AUTO_TEXT struct text name = {0};
    path_add_expanding_pid(&name, error_file ? error_file : "hs_err_pid%p.log", (pid_t)start->pid);
    struct crash_log *log = NULL;
    for (size_t i = 0; start->cwd && !log && i < COUNT_OF(directories); i++) {
        AUTO_FREE char *path = memory_require(path_join(directories[i], memory_text(&name)));
        log = read_log(path, start);
    }
    return log;
}

static bool note_handler_import(void *found, const struct elf_symbol *symbol)
{
    *(bool *)found |=
        is_in_list(symbol->name, "sigaction signal sigset __sysv_signal bsd_signal", " ");
    return true;
}

static bool can_install_handlers(const char *path)
{
    bool found = false;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ELF struct elf_file *elf =
        candidate_open_regular(path, &file) ? elf_read(file.fd, 0, file.size) : NULL;
    if (elf && elf->status == ELF_OK)
        elf_walk_symbols(elf, file.fd, ELF_UNDEFINED, note_handler_import, &found);
    return found;
}

/*
 * HotSpot's handler runs on the faulting thread's stack. So a SIGSEGV leaves no log if that stack
 * is full, or if the handler has been replaced.
 */
struct crash_log *crash_log_of_signal(const char *signal, const struct process_history *history)
{
    if (!signal || !is_in_list(signal, "SIGSEGV SIGBUS SIGILL SIGFPE SIGABRT SIGTRAP SIGSYS", " "))
        return NULL;
    struct crash_log *log = memory_new(sizeof *log + 1);
    log->facts.signal = memory_copy(signal);
    size_t count = history ? history->library_count : 0;
    for (size_t i = 0; i < count && !log->facts.handler_user; i++)
        if (can_install_handlers(history->libraries[i]->path))
            log->facts.handler_user = memory_copy(history->libraries[i]->path);
    log->facts.is_overflow =
        equals(signal, "SIGSEGV") && count > 0 && history->jvm && !history->has_lost_handler;
    return log;
}

/* Returns whether the log's memory map shows this inode at this path, and not as "(deleted)". */
static bool is_mapped_in(const char *log, const char *path, uint64_t inode)
{
    AUTO_FREE char *ending = memory_format(" %s\n", path);
    const char *list = strstr(log, "\nDynamic libraries:");
    const char *at = list ? strstr(list, ending) : NULL;
    while (at && at > log && (*at == ' ' || is_digit(at[-1])))
        at--;
    return at && strtoull(at, NULL, 10) == inode;
}

static void set_fact(const char **fact, const char *value)
{
    free((void *)*fact);
    *fact = memory_copy(value);
}

static void check_file(struct crash_log *log, const char *path, const struct record *load)
{
    const char *frames = strstr(log->text, "\nNative frames:");
    AUTO_FREE char *mark = memory_format("[%s+0x", path_name(path));
    const char *frame = frames ? strstr(frames, mark) : NULL;
    if (frame && !equals(mark, "[libjvm.so+0x") &&
        (!log->library_frame || frame < log->library_frame)) {
        log->library_frame = frame;
        set_fact(&log->facts.library, path);
    }
    struct file_stamp stamp = {0};
    struct file_id id = file_id_at_path(path, &stamp);
    int64_t written_us = stamp.modified_ns / 1000;
    if (written_us > record_microseconds(load) && written_us <= log->written_us &&
        is_mapped_in(log->text, path, id.inode))
        set_fact(&log->facts.rewritten, path);
}

void crash_log_check_library(struct crash_log *log, const struct record *load)
{
    check_file(log, load->path, load);
    for (const cJSON *item = load->needs_rule; item; item = item->next)
        if (record_file_from_json(item).path)
            check_file(log, record_file_from_json(item).path, load);
}

void crash_log_free(struct crash_log *log)
{
    const struct vm_crash *crash = &log->facts;
    const char *const facts[] = {crash->log,       crash->signal,      crash->frame,
                                 crash->method,    crash->lookup,      crash->library,
                                 crash->rewritten, crash->handler_user};
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        free((void *)facts[i]);
    free(log);
}
