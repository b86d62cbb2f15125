#include "cli/report/crash_log.h"

#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    LONGEST_LOG = 16 << 20,
    GUARD_SIZE = 16 << 10,
    LARGEST_FRAME = 64 << 20,
    SLACK_US = 5000000, /* the time that the VM may take to start and to write the log */
};

/* Returns the text that follows `heading`, or NULL if there is no such heading or no text. */
static const char *after(const char *text, const char *heading)
{
    const char *at = text ? strstr(text, heading) : NULL;
    return at ? at + strlen(heading) : NULL;
}

/* Returns an interned copy of that text, up to any character of `ends`, or NULL. */
static const char *field(const char *text, const char *heading, const char *ends)
{
    const char *at = after(text, heading);
    return at ? dict_intern((struct piece){at, strcspn(at, ends)}) : NULL;
}

/* Returns two bytes of the faulting x86-64 instruction from the log's hex dump, or 0. */
static unsigned first_instruction_bytes(const char *log)
{
    const char *dump = after(log, "\nInstructions: (pc=");
    if (!dump || !strstr(log, "linux-amd64"))
        return 0;
    AUTO_FREE char *heading = memory_format("%.*s:", (int)strcspn(dump, ")\n"), dump);
    const char *row = field(dump, heading, "\n");
    char *rest;
    unsigned first = strtoul(row ? row : "", &rest, 16) & 0xff;
    return first << 8 | (strtoul(rest, NULL, 16) & 0xff);
}

/* Describes a JNI lookup that the crashed thread had just failed. Returns NULL for none. */
static const char *failed_lookup(const char *log)
{
    static const char opening[] = " Exception <a 'java/lang/";
    const char *list = strstr(log, "\nInternal exceptions (");
    const char *end = list ? strstr(list, "\n\n") : NULL, *last = NULL;
    for (const char *at = list; end && (at = strstr(at + 1, "\nEvent: ")) && at < end;)
        last = at;
    const char *event = field(last, "Event: ", "\n"), *elapsed = after(log, "elapsed time: ");
    const char *thread = field(log, "\nCurrent thread (", ")");
    const char *type = field(event, opening, "'");
    const char *subject = field(after(event, opening), ": ", ">");
    if (!subject || !thread || !elapsed || !strstr(event, thread) ||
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
    return dict_format("%s for %s", type, subject);
}

/* Returns the innermost Java method of the application, from a line like "j  App.run()V+4". */
static const char *innermost_method(const char *log)
{
    AUTO_FREE char *frames = memory_copy(after(after(log, "\nJava frames:"), "\n"));
    for (char *rest = frames, *line; (line = strsep(&rest, "\n")) && line[0];) {
        char *end = lower_case(line[0]) == 'j' && line[1] == ' ' ? strchr(line, '(') : NULL;
        if (!end)
            continue;
        *end = '\0';
        if (!jni_is_jdk_or_binding(strrchr(line, ' ') + 1))
            return dict_intern(piece_of(strrchr(line, ' ') + 1));
    }
    return NULL;
}

/* Tells whether the stack pointer was in the guard pages, or a large frame had jumped over them. */
static bool has_overflowed(const char *log)
{
    const char *line = field(log, "\nStack: [", "\n"), *pointer = after(line, "sp=");
    return pointer && strtoull(pointer, NULL, 16) - (strtoull(line, NULL, 16) - LARGEST_FRAME) <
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
    const char *elapsed = after(log->text, "elapsed time: "), *pid = after(log->text, ", pid=");
    int64_t lifetime_us = elapsed ? (int64_t)(strtoul(elapsed, NULL, 10) % INT32_MAX) * 1000000 : 0;
    int64_t started_us = record_microseconds(start);
    log->written_us = file.stamp.modified_ns / 1000;
    if (!strstr(log->text, "libjniguard") || (pid && strtoll(pid, NULL, 10) != start->pid) ||
        started_us > log->written_us + SLACK_US / 100 ||
        started_us < log->written_us - lifetime_us - SLACK_US) {
        free(log);
        return NULL;
    }
    const char *signal = field(log->text, "\n#  ", "(\n");
    if (signal && ends_with(signal, " "))
        signal = dict_intern((struct piece){signal, strlen(signal) - 1});
    log->facts = (struct vm_crash){
        .log = dict_intern(piece_of(path)),
        .signal = signal,
        .method = innermost_method(log->text),
        .is_overflow = has_overflowed(log->text),
        .frame = field(log->text, "\n# Problematic frame:\n# ", "\n"),
        .lookup = failed_lookup(log->text),
        .instruction = first_instruction_bytes(log->text),
    };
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
    log->facts.signal = dict_intern(piece_of(signal));
    size_t count = history ? history->library_count : 0;
    for (size_t i = 0; i < count && !log->facts.handler_user; i++)
        if (can_install_handlers(history->libraries[i]->path))
            log->facts.handler_user = dict_intern(piece_of(history->libraries[i]->path));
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

static void check_file(struct crash_log *log, const char *path, const struct record *load)
{
    AUTO_FREE char *mark = memory_format("[%s+0x", path_name(path));
    const char *frame = after(after(log->text, "\nNative frames:"), mark);
    if (frame && !equals(mark, "[libjvm.so+0x") &&
        (!log->library_frame || frame < log->library_frame)) {
        log->library_frame = frame;
        log->facts.library = dict_intern(piece_of(path));
    }
    struct file_stamp stamp = {0};
    struct file_id id = file_id_at_path(path, &stamp);
    int64_t written_us = stamp.modified_ns / 1000;
    if (written_us > record_microseconds(load) && written_us <= log->written_us &&
        is_mapped_in(log->text, path, id.inode))
        log->facts.rewritten = dict_intern(piece_of(path));
}

void crash_log_check_library(struct crash_log *log, const struct record *load)
{
    check_file(log, load->path, load);
    for (const cJSON *item = load->needs_rule; item; item = item->next)
        if (record_file_from_json(item).path)
            check_file(log, record_file_from_json(item).path, load);
}
