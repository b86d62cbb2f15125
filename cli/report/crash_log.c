#include "cli/report/crash_log.h"

#include <inttypes.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    LONGEST_LOG = 16 << 20,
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
    if (!strstr(log->text, "libjniguard") || started_us > log->written_us + SLACK_US / 100 ||
        started_us < log->written_us - lifetime_us - SLACK_US) {
        free(log);
        return NULL;
    }
    log->facts = (struct vm_crash){
        .log = memory_copy(path),
        .fault = text_after(log->text, "\n#  ", "(\n"),
        .frame = text_after(log->text, "\n# Problematic frame:\n# ", "\n"),
        .lookup = failed_lookup(log->text),
        .instruction = first_instruction_bytes(log->text),
    };
    return log;
}

struct crash_log *crash_log_read(const struct record *start)
{
    const char *directories[] = {start->cwd, ".", "/tmp"};
    struct crash_log *log = NULL;
    for (size_t i = 0; start->cwd && !log && i < COUNT_OF(directories); i++) {
        AUTO_FREE char *path =
            memory_format("%s/hs_err_pid%" PRId64 ".log", directories[i], start->pid);
        log = read_log(path, start);
    }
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

void crash_log_check_library(struct crash_log *log, const struct record *load)
{
    const char *frames = strstr(log->text, "\nNative frames:");
    AUTO_FREE char *mark = memory_format("[%s+0x", path_name(load->path));
    const char *frame = frames ? strstr(frames, mark) : NULL;
    if (frame && !equals(mark, "[libjvm.so+0x") &&
        (!log->library_frame || frame < log->library_frame)) {
        log->library_frame = frame;
        set_fact(&log->facts.library, load->path);
    }
    struct file_stamp stamp = {0};
    struct file_id id = file_id_at_path(load->path, &stamp);
    int64_t written_us = stamp.modified_ns / 1000;
    if (written_us > record_microseconds(load) && written_us <= log->written_us &&
        is_mapped_in(log->text, load->path, id.inode))
        set_fact(&log->facts.rewritten, load->path);
}

void crash_log_free(struct crash_log *log)
{
    const char *const facts[] = {log->facts.log,    log->facts.fault,   log->facts.frame,
                                 log->facts.lookup, log->facts.library, log->facts.rewritten};
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        free((void *)facts[i]);
    free(log);
}
