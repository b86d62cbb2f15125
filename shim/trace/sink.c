#include "shim/trace/sink.h"

#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <strings.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/un.h>
#include <sys/xattr.h>
#include <syslog.h>

#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/file.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"
#include "shim/linker/inherited_shim.h"
#include "shim/process/startup.h"
#include "shim/trace/safe_write.h"

enum {
    OPEN_FLAGS = O_WRONLY | O_APPEND | O_NONBLOCK | O_CREAT | O_CLOEXEC | O_NOCTTY,
    FILE_MODE = 0640,
    KEPT_FD = 249,      /* above a small program's descriptors, and below those that shells use */
    MARKER_SIGNAL = 61, /* an F_SETSIG value, never sent, that marks KEPT_FD as the shim's */
};

/* The parsed settings. Racing threads store the same values, so no lock is needed. */
static struct {
    const char *_Atomic name;
    _Atomic enum sink_kind kind;
    _Atomic enum sink_level level;
    atomic_bool json, is_default_stderr, is_valid;
} cached;

static atomic_bool is_mid_line; /* The last line was only partly written. */
static _Atomic pid_t vm_pid;    /* the process that started the VM, or 0 */
static atomic_int drop_error;   /* the errno of the first dropped line */
static atomic_bool is_drop_reported;
static atomic_bool has_kept_fd; /* false if KEPT_FD is closed or was inherited through exec */

static enum sink_kind kind_of(const char *name)
{
    if (strcasecmp(name, "off") == 0)
        return SINK_OFF;
    if (strcasecmp(name, "stderr") == 0)
        return SINK_STDERR;
    if (strcasecmp(name, "logcat") == 0)
        return SINK_LOGCAT;
    return strcasecmp(name, "syslog") == 0 || starts_with(name, "syslog:") ? SINK_SYSLOG
                                                                           : SINK_FILE;
}

struct sink_settings sink_settings(void)
{
    if (!cached.is_valid) {
        const char *name = startup_setting("JNIGUARD_TRACE");
        cached.is_default_stderr = !name && sink_default == SINK_STDERR;
        cached.name = name ? name : sink_default == SINK_LOGCAT ? "logcat" : "stderr";
        cached.kind = kind_of(cached.name);
        cached.level = startup_setting_is("JNIGUARD_QUIET", "1 true yes")     ? LEVEL_PROBLEM
                       : startup_setting_is("JNIGUARD_VERBOSE", "1 true yes") ? LEVEL_DETAIL
                                                                              : LEVEL_INFO;
        cached.json = startup_setting_is("JNIGUARD_FORMAT", "json") ||
                      (cached.kind == SINK_FILE && !startup_setting_is("JNIGUARD_FORMAT", "text"));
        cached.is_valid = true;
    }
    return (struct sink_settings){cached.kind, cached.json, cached.level,
                                  cached.is_default_stderr && !vm_pid && inherited_shim_detected()};
}

void sink_note_vm(void)
{
    if (!vm_pid)
        vm_pid = getpid();
}

bool sink_is_child(pid_t pid)
{
    return vm_pid != pid && inherited_shim_detected();
}

void sink_reset(void)
{
    cached.is_valid = false;
    is_drop_reported = false;
    drop_error = 0;
}

/* Writes a line, after a newline if the previous line was cut off. */
static bool write_line(safe_writer *writer, int fd, const struct text *line)
{
    bool needs_newline = is_mid_line && atomic_exchange(&is_mid_line, false);
    AUTO_FREE char *longer = needs_newline ? text_format("\n%s", line->data) : NULL;
    const char *data = needs_newline ? longer : line->data;
    size_t written = data ? writer(fd, data, line->length + needs_newline) : 0;
    bool whole = written == line->length + needs_newline;
    if (!whole && (needs_newline || written > 0))
        is_mid_line = true;
    return whole;
}

/* Appends the trace's absolute path, with %p expanded. Returns false, with errno, on failure. */
static bool add_file_path(struct text *path, const char *pattern)
{
    errno = ENOENT;
    if (pattern[0] != '/' && !startup_directory())
        return false;
    if (pattern[0] != '/')
        path_add_directory(path, startup_directory(), false);
    path_add_expanding_pid(path, pattern, getpid());
    errno = ENAMETOOLONG;
    return !path->failed;
}

/*
 * Leaves evidence of a line that a full disk rejected completely, by extending the file with one
 * NUL byte. The extension is a hole, which needs no disk space.
 */
static void mark_loss(int fd)
{
    int error = errno;
    struct stat status;
    if ((error == ENOSPC || error == EDQUOT) && !is_mid_line && fstat(fd, &status) == 0 &&
        S_ISREG(status.st_mode))
        is_mid_line = ftruncate(fd, status.st_size + 1) == 0;
    errno = error;
}

/*
 * Returns the descriptor that sink_before_user_change kept, or -1. Call after `path` has failed to
 * open; errno is read and preserved. `is_pattern` means that the path varies between processes.
 */
static int kept_descriptor(const char *path, bool is_pattern)
{
    int error = errno;
    struct stat status;
    bool usable = fcntl(KEPT_FD, F_GETSIG) == MARKER_SIGNAL && fstat(KEPT_FD, &status) == 0 &&
                  status.st_nlink > 0;
    /*
     * An inherited descriptor may belong to another trace, so it must match `path`. Assume that it
     * does if the directory is unreachable or the path varies between processes.
     */
    if (usable && !has_kept_fd) {
        struct file_id kept = file_id_of(&status),
                       named = file_id_at_path(path, &(struct file_stamp){0});
        usable = error == EACCES &&
                 (named.inode ? file_id_equal(&named, &kept) : errno == EACCES || is_pattern);
    }
    errno = error;
    return usable ? KEPT_FD : -1;
}

static bool write_file(const char *pattern, const struct text *line)
{
    char path[PATH_MAX];
    bool is_literal = pattern[0] == '/' && !strchr(pattern, '%');
    if (!is_literal && !add_file_path(&TEXT_IN(path), pattern))
        return false;
    AUTO_CLOSE int fd = open(is_literal ? pattern : path, OPEN_FLAGS, FILE_MODE);
    /* Opening /dev/stdout fails if it is a socket, as under systemd, or another user's pipe. */
    if (fd < 0 && path_standard_stream(pattern))
        return write_line(safe_write_stream, path_standard_stream(pattern), line);
    int usable = fd >= 0 ? fd : kept_descriptor(is_literal ? pattern : path, !is_literal);
    bool written = usable >= 0 && write_line(safe_write, usable, line);
    if (usable >= 0 && !written)
        mark_loss(usable);
    return written;
}

/* Does what `setfacl -m u:USER:w` does. The kernel dictates the ACL's layout and sort order. */
static void allow_writing(int fd, mode_t mode, uid_t user)
{
    enum {
        OWNER = 1,
        USER = 2,
        GROUP = 4,
        MASK = 16,
        OTHER = 32,
        WRITE = 2,
        VERSION = 2
    };
    static const char name[] = "system.posix_acl_access";
    struct {
        uint32_t version;
        struct {
            uint16_t tag, permissions;
            uint32_t id;
        } entries[32];
    } acl = {
        VERSION,
        {{OWNER, mode >> 6 & 7}, {GROUP, mode >> 3 & 7}, {MASK, mode >> 3 & 7}, {OTHER, mode & 7}}};
    ssize_t size = fgetxattr(fd, name, &acl, sizeof acl - sizeof *acl.entries);
    if (size < 0 && errno != ENODATA)
        return;
    size_t count = size < 0 ? 4 : (size_t)size / sizeof *acl.entries, at = 1;
    while (acl.entries[at].tag == USER && acl.entries[at].id < user)
        at++;
    if (acl.entries[at].tag != USER || acl.entries[at].id != user) {
        memmove(&acl.entries[at + 1], &acl.entries[at], (count++ - at) * sizeof *acl.entries);
        acl.entries[at] = (__typeof__(*acl.entries)){USER, 0, user};
    }
    acl.entries[at].permissions |= WRITE;
    acl.entries[count - 2].permissions |= WRITE; /* The last entry but one is the mask. */
    fsetxattr(fd, name, &acl, sizeof acl.version + count * sizeof *acl.entries, 0);
}

/*
 * Like openat, but follows only symbolic links that root owns. Another user's link could trick root
 * into granting write access to any file.
 */
static int open_in(int directory, const char *name, int flags)
{
    struct stat link;
    bool follows = fstatat(directory, name, &link, AT_SYMLINK_NOFOLLOW) == 0 &&
                   S_ISLNK(link.st_mode) && link.st_uid == 0;
    return openat(directory, name, flags | (follows ? 0 : O_NOFOLLOW), FILE_MODE);
}

void sink_before_user_change(uid_t user)
{
    const char *pattern = startup_setting("JNIGUARD_TRACE");
    char path[PATH_MAX];
    if (!pattern || kind_of(pattern) != SINK_FILE || path_standard_stream(pattern) ||
        !add_file_path(&TEXT_IN(path), pattern))
        return;
    AUTO_CLOSE int directory = open("/", O_PATH | O_CLOEXEC);
    char *name = path;
    for (char *slash; (slash = strchr(name, '/')); name = slash + 1) {
        *slash = '\0';
        AUTO_CLOSE int parent = directory;
        directory = open_in(parent, *name ? name : ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    /* If the trace does not exist and the user can create it, let the user create and own it. */
    struct stat status;
    bool can_create =
        fstat(directory, &status) == 0 && (status.st_uid == user || status.st_mode & S_IWOTH);
    /* Open only a regular file: opening and closing a FIFO would give its reader an EOF. */
    if (fstatat(directory, name, &status, 0) == 0 ? !S_ISREG(status.st_mode) : can_create)
        return;
    AUTO_CLOSE int fd = open_in(directory, name, OPEN_FLAGS);
    /* Refuse a file with several hard links: another user may have linked a file of root's. */
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode) || status.st_nlink != 1 ||
        fcntl(fd, F_SETSIG, MARKER_SIGNAL) != 0)
        return;
    if (status.st_uid != user)
        allow_writing(fd, status.st_mode, user);
    int copy =
        fcntl(KEPT_FD, F_GETSIG) == MARKER_SIGNAL ? dup2(fd, KEPT_FD) : fcntl(fd, F_DUPFD, KEPT_FD);
    if (copy > KEPT_FD)
        close(copy);
    has_kept_fd = copy == KEPT_FD;
}

/*
 * Makes JNIGUARD_TRACE absolute, so that children in other directories write to the same file. A
 * likely mistake such as "stdout" stays as it is, so that children warn about it too.
 */
__attribute__((constructor)) static void make_name_absolute(void)
{
    const char *name = startup_setting("JNIGUARD_TRACE");
    if (name && kind_of(name) == SINK_FILE && !diagnose_trace_advice(name))
        startup_make_absolute("JNIGUARD_TRACE=", true);
}

static bool send_to(const struct sockaddr_un *address, int type, const struct text *message)
{
    AUTO_CLOSE int fd = socket(AF_UNIX, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    return fd >= 0 && connect(fd, (const struct sockaddr *)address, sizeof *address) == 0 &&
           safe_write(fd, message->data, message->length) == message->length;
}

/* Avoids syslog(3), which would share the host's identity and options, and keep a socket open. */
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

static bool stderr_is_visible(void)
{
    struct stat status;
    return startup_stream_is_intact(STDERR_FILENO, &status) &&
           !(S_ISCHR(status.st_mode) && status.st_rdev == makedev(1, 3) /* /dev/null */);
}

bool sink_write_notice(const char *message)
{
    AUTO_TEXT struct text line = text_of("jniguard: ");
    escape_line(&line, message);
    text_add(&line, "\n");
    if (line.failed)
        return false;
    if (sink_default == SINK_LOGCAT)
        sink_write_logcat(line.data, true);
    else if (sink_settings().kind == SINK_FILE && !stderr_is_visible())
        write_syslog("syslog", &line, true); /* A daemon's standard error leads nowhere. */
    else if (sink_settings().kind == SINK_STDERR)
        write_line(safe_write_stream, STDERR_FILENO, &line);
    else
        safe_write_stream(STDERR_FILENO, line.data, line.length);
    return true;
}

void sink_report_drop(void)
{
    int error = drop_error;
    if (!error || atomic_exchange(&is_drop_reported, true))
        return;
    AUTO_TEXT struct text message =
        text_of("cannot write the trace to %s: %s", cached.name,
                error == EAGAIN ? "its reader does not keep up" : strerror(error));
    if (error == EACCES)
        text_addf(&message, " to user %u", (unsigned)geteuid());
    text_add(&message, "; records are dropped until that is fixed. Loads are still checked");
    is_drop_reported = !message.failed && sink_write_notice(message.data);
}

bool sink_write(const struct text *line, bool is_problem)
{
    sink_settings();
    const char *name = cached.name;
    /* Derive the kind from the name, because an attach may change the cache between two reads. */
    enum sink_kind kind = kind_of(name);
    bool written = false;
    if (line->failed)
        errno = ENOMEM;
    else if (kind == SINK_FILE)
        written = write_file(name, line);
    else if (kind == SINK_STDERR)
        written = write_line(safe_write_stream, STDERR_FILENO, line);
    else if (kind == SINK_SYSLOG)
        written = write_syslog(name, line, is_problem);
    else
        written = kind == SINK_OFF || sink_write_logcat(line->data, is_problem);
    if (kind != SINK_OFF && !written && !drop_error)
        drop_error = errno ? errno : EIO;
    return written;
}
