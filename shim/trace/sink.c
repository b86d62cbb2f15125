#include "shim/trace/sink.h"

#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <string.h>
#include <strings.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <syslog.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"
#include "shim/linker/ancestry.h"
#include "shim/process/startup.h"
#include "shim/trace/handover.h"
#include "shim/trace/output.h"

/* The settings in one word, so that racing threads can store the same value without a lock. */
static atomic_uint packed;
static const char *_Atomic sink_name; /* set before `packed` */
static atomic_bool cut_off;           /* the last line was written in part */
static _Atomic pid_t vm_pid;          /* the process that started the VM, if this one has a VM */
static atomic_int drop_error;         /* errno of the first drop */
static atomic_bool reported;

static bool is(const char *value, const char *word)
{
    return value && strcasecmp(value, word) == 0;
}

static enum sink_kind kind_of(const char *name)
{
    if (name[0] == '/')
        return SINK_FILE;
    if (is(name, "off"))
        return SINK_OFF;
    if (is(name, "stderr"))
        return SINK_STDERR;
    if (is(name, "logcat"))
        return SINK_LOGCAT;
    return is(name, "syslog") || starts_with(name, "syslog:") ? SINK_SYSLOG : SINK_FILE;
}

static bool is_on(const char *setting)
{
    const char *value = startup_setting(setting);
    return is(value, "1") || is(value, "true") || is(value, "yes");
}

struct sink_settings sink_settings(void)
{
    enum {
        KIND = 7,
        JSON = 8,
        KNOWN = 16,
        BY_DEFAULT = 32,
        LEVEL = 64
    };
    unsigned bits = packed;
    if (!bits) {
        const char *name = startup_setting("JNIGUARD_TRACE");
        bool by_default = !name && sink_default == SINK_STDERR;
        if (!name)
            name = sink_default == SINK_LOGCAT ? "logcat" : "stderr";
        enum sink_kind kind = kind_of(name);
        sink_name = name;
        const char *format = startup_setting("JNIGUARD_FORMAT");
        enum sink_level level = is_on("JNIGUARD_QUIET")     ? LEVEL_PROBLEM
                                : is_on("JNIGUARD_VERBOSE") ? LEVEL_DETAIL
                                                            : LEVEL_NEWS;
        bool json = is(format, "json") || (kind == SINK_FILE && !is(format, "text"));
        bits = KNOWN | kind | (json ? JSON : 0) | (by_default ? BY_DEFAULT : 0) | level * LEVEL;
        packed = bits;
    }
    return (struct sink_settings){bits & KIND, bits & JSON, bits / LEVEL,
                                  bits & BY_DEFAULT && !vm_pid && ancestry_is_descendant()};
}

void sink_note_vm(void)
{
    if (!vm_pid)
        vm_pid = getpid();
}

bool sink_is_child(pid_t pid)
{
    return vm_pid != pid && ancestry_is_descendant();
}

void sink_reset(void)
{
    packed = 0;
    reported = false;
    drop_error = 0;
}

/* A line that follows a part of one starts with a newline. */
static bool write_line(output_writer *writer, int fd, const struct text *line)
{
    bool apart = cut_off && atomic_exchange(&cut_off, false);
    AUTO_FREE char *longer = apart ? text_format("\n%s", line->data) : NULL;
    const char *data = apart ? longer : line->data;
    size_t written = 0;
    bool whole = data && writer(fd, data, line->length + apart, &written);
    if (!whole && (apart || written > 0))
        cut_off = true;
    return whole;
}

/* False, with errno, if the name gives no path. */
static bool add_file_path(struct text *path, const char *pattern)
{
    errno = ENOENT;
    if (pattern[0] != '/' && !startup_directory())
        return false;
    if (pattern[0] != '/')
        path_add_directory(path, startup_directory(), false);
    path_add_for_pid(path, pattern, getpid());
    errno = ENAMETOOLONG;
    return !path->failed;
}

/*
 * Where a full disk has taken no byte of a line, nothing would show the loss. A hole needs no room,
 * so the file gets one NUL in the line's place.
 */
static void mark_loss(int fd)
{
    int error = errno;
    struct stat status;
    if ((error == ENOSPC || error == EDQUOT) && !cut_off && fstat(fd, &status) == 0 &&
        S_ISREG(status.st_mode))
        cut_off = ftruncate(fd, status.st_size + 1) == 0;
    errno = error;
}

static bool write_file(const char *pattern, const struct text *line)
{
    char path[PATH_MAX];
    bool is_literal = pattern[0] == '/' && !strchr(pattern, '%');
    if (!is_literal && !add_file_path(&TEXT_IN(path), pattern))
        return false;
    AUTO_CLOSE int fd = open(is_literal ? pattern : path, TRACE_OPEN_FLAGS, TRACE_MODE);
    /* A socket cannot be opened by such a name, and nor can another user's pipe. */
    if (fd < 0 && path_standard_stream(pattern))
        return write_line(output_write_stream, path_standard_stream(pattern), line);
    int usable = fd >= 0 ? fd : handover_descriptor(is_literal ? pattern : path, !is_literal);
    bool written = usable >= 0 && write_line(output_write, usable, line);
    if (usable >= 0 && !written)
        mark_loss(usable);
    return written;
}

void sink_hand_over(uid_t user)
{
    const char *name = startup_setting("JNIGUARD_TRACE");
    char path[PATH_MAX];
    if (name && kind_of(name) == SINK_FILE && !path_standard_stream(name) &&
        add_file_path(&TEXT_IN(path), name))
        handover_to(user, path);
}

/* A child may start in another directory. A name that draws a warning is left to draw it there. */
__attribute__((constructor)) static void make_name_absolute(void)
{
    const char *name = startup_setting("JNIGUARD_TRACE");
    if (name && kind_of(name) == SINK_FILE && !diagnose_trace_word(name))
        startup_make_absolute("JNIGUARD_TRACE=", true);
}

static bool send_to(const struct sockaddr_un *address, int type, const struct text *message)
{
    AUTO_CLOSE int fd = socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address) == 0 &&
           output_write(fd, message->data, message->length, &(size_t){0});
}

/* Not syslog(3): that would share the host's identity and options, and keep a descriptor. */
static bool write_syslog(const char *name, const struct text *line, bool is_problem)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const char *colon = strchr(name, ':');
    AUTO_FREE char *path = startup_absolute_path(colon ? colon + 1 : "/dev/log");
    AUTO_TEXT struct text message = {0};
    text_addf(&message, "<%d>jniguard[%ld]: %s", LOG_USER | (is_problem ? LOG_WARNING : LOG_INFO),
              (long)getpid(), line->data);
    errno = !path || message.failed ? ENOMEM : ENAMETOOLONG;
    if (!path || message.failed || strlen(path) >= sizeof address.sun_path)
        return false;
    memcpy(address.sun_path, path, strlen(path));
    return send_to(&address, SOCK_DGRAM, &message) ||
           (errno == EPROTOTYPE && send_to(&address, SOCK_STREAM, &message));
}

static bool stderr_is_heard(void)
{
    struct stat status;
    return startup_stream_is_intact(STDERR_FILENO, &status) &&
           !(S_ISCHR(status.st_mode) && status.st_rdev == makedev(1, 3) /* /dev/null */);
}

void sink_complain(const struct text *line)
{
    if (line->failed)
        return;
    if (sink_default == SINK_LOGCAT)
        sink_write_logcat(line->data, true);
    else if (sink_settings().kind == SINK_FILE && !stderr_is_heard())
        write_syslog("syslog", line, true); /* a daemon has nowhere else */
    else if (sink_settings().kind == SINK_STDERR)
        write_line(output_write_stream, STDERR_FILENO, line);
    else
        output_write_stream(STDERR_FILENO, line->data, line->length, &(size_t){0});
}

void sink_report_drop(void)
{
    int error = drop_error;
    if (!error || atomic_exchange(&reported, true))
        return;
    AUTO_TEXT struct text line = {0};
    text_add(&line, "jniguard: cannot write the trace to ");
    escape_line(&line, sink_name);
    text_addf(&line, ": %s", error == EAGAIN ? "its reader does not keep up" : strerror(error));
    if (error == EACCES)
        text_addf(&line, " to user %u", (unsigned)geteuid());
    text_add(&line, "; records are dropped until that is mended. Loads are still checked\n");
    reported = !line.failed;
    sink_complain(&line);
}

bool sink_write(const struct text *line, bool is_problem)
{
    sink_settings();
    const char *name = sink_name;
    /* From the name, because the agent may change both at any moment. */
    enum sink_kind kind = kind_of(name);
    bool written = false;
    if (line->failed)
        errno = ENOMEM;
    else if (kind == SINK_FILE)
        written = write_file(name, line);
    else if (kind == SINK_STDERR)
        written = write_line(output_write_stream, STDERR_FILENO, line);
    else if (kind == SINK_SYSLOG)
        written = write_syslog(name, line, is_problem);
    else
        written = kind == SINK_OFF || sink_write_logcat(line->data, is_problem);
    if (kind != SINK_OFF && !written && !drop_error)
        drop_error = errno ? errno : EIO;
    return written;
}
