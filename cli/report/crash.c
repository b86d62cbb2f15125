#include "cli/report/crash.h"

#include <inttypes.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

enum {
    LONGEST_LOG = 16 << 20,
    SLACK_US = 5000000, /* for the VM to start, and to write the log */
};

/* The rest of the line after `heading`, up to one of `ends`; or NULL. */
static char *text_after(const char *log, const char *heading, const char *ends)
{
    const char *at = strstr(log, heading);
    if (!at)
        return NULL;
    at += strlen(heading);
    return memory_need(strndup(at, strcspn(at, ends)));
}

/* The dump has a row that starts at the faulting address. */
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

/* The newest of the VM's own exceptions, if the crashed thread had just failed a look-up. */
static char *failed_look_up(const char *log)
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
        !is_among(type, "NoSuchFieldError NoSuchMethodError NoClassDefFoundError", " "))
        return NULL;
    /* The VM fails look-ups of its own as it links a lambda, and so does the shim. */
    EACH_PIECE (word,
                "java.lang.invoke. java.lang.Class. java.lang.System. protectionDomain "
                "ProtectionDomain0 LiveStackFrame",
                " ")
        if (memmem(subject, strlen(subject), word.at, word.length))
            return NULL;
    if (is_among(subject, "security exception name isJNI", " ") ||
        ends_with(subject, " resolution failed"))
        return NULL;
    return memory_format("%s for %s", type, subject);
}

/* Pids are used again, so the log must be of a VM that was running, with the shim, at `start`. */
static char *read_if_of(const char *path, const struct record *start, int64_t *time_us)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(path, &file) || file.size == 0 || file.size > LONGEST_LOG)
        return NULL;
    char *log = memory_new(file.size + 1);
    file_read(file.fd, (unsigned char *)log, file.size, 0);
    AUTO_FREE char *elapsed = text_after(log, "elapsed time: ", " .");
    int64_t lifetime_us = elapsed ? (int64_t)(strtoul(elapsed, NULL, 10) % INT32_MAX) * 1000000 : 0;
    int64_t started_us = record_microseconds(start->ts);
    *time_us = file.stamp.modified_ns / 1000;
    if (strstr(log, "libjniguard") && started_us <= *time_us + SLACK_US / 100 &&
        started_us >= *time_us - lifetime_us - SLACK_US)
        return log;
    free(log);
    return NULL;
}

struct crash *crash_find(const struct record *start, const struct origin *origin)
{
    const char *directories[] = {start->cwd, ".", "/tmp"};
    for (size_t i = 0; start->cwd && i < COUNT_OF(directories); i++) {
        char *path = memory_format("%s/hs_err_pid%" PRId64 ".log", directories[i], start->pid);
        int64_t time_us;
        char *log = read_if_of(path, start, &time_us);
        if (!log) {
            free(path);
            continue;
        }
        struct crash *crash = memory_new(sizeof *crash);
        *crash = (struct crash){.origin = *origin, .log = log, .time_us = time_us};
        crash->facts = (struct vm_crash){
            .log = path,
            .fault = text_after(log, "\n#  ", "(\n"),
            .frame = text_after(log, "\n# Problematic frame:\n# ", "\n"),
            .look_up = failed_look_up(log),
            .instruction = first_instruction_bytes(log),
        };
        return crash;
    }
    return NULL;
}

/* The log's list of mappings has the inode, some blanks and the path, or "(deleted)" after it. */
static bool is_mapped_in(const char *log, const char *path, uint64_t inode)
{
    AUTO_FREE char *ending = memory_format(" %s\n", path);
    const char *list = strstr(log, "\nDynamic libraries:");
    const char *at = list ? strstr(list, ending) : NULL;
    while (at && at > log && (*at == ' ' || is_digit(at[-1])))
        at--;
    return at && strtoull(at, NULL, 10) == inode;
}

static void set(const char **fact, const char *value)
{
    free((void *)*fact);
    *fact = memory_copy(value);
}

void crash_consider(struct crash *crash, const struct record *load)
{
    const char *frames = strstr(crash->log, "\nNative frames:");
    AUTO_FREE char *mark = memory_format("[%s+0x", path_name(load->path));
    const char *frame = frames ? strstr(frames, mark) : NULL;
    if (frame && !equals(mark, "[libjvm.so+0x") && (!crash->frame || frame < crash->frame)) {
        crash->frame = frame;
        set(&crash->facts.library, load->path);
    }
    struct file_stamp stamp = {0};
    struct file_id id = file_at(load->path, &stamp);
    int64_t written_us = stamp.modified_ns / 1000;
    if (written_us > record_microseconds(load->ts) && written_us <= crash->time_us &&
        is_mapped_in(crash->log, load->path, id.inode))
        set(&crash->facts.rewritten, load->path);
}

void crash_free(struct crash *crash)
{
    const char *const facts[] = {crash->facts.log,     crash->facts.fault,
                                 crash->facts.frame,   crash->facts.look_up,
                                 crash->facts.library, crash->facts.rewritten};
    for (size_t i = 0; i < COUNT_OF(facts); i++)
        free((void *)facts[i]);
    free(crash->log);
    free(crash);
}
