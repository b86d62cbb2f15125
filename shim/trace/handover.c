#include "shim/trace/handover.h"

#include <stdatomic.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include "lib/base/cleanup.h"
#include "lib/base/file.h"

enum {
    KEPT_FD = 249, /* above a small program's, and below those that shells take */
    MARK = 61,     /* its signal for asynchronous I/O, never sent: tells it from the host's */
};

static atomic_bool is_own; /* this program has kept it, rather than inherited it */

/* As `setfacl -m u:USER:w` does. The layout and the order of the entries are the kernel's. */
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
    acl.entries[count - 2].permissions |= WRITE; /* the mask */
    fsetxattr(fd, name, &acl, sizeof acl.version + count * sizeof *acl.entries, 0);
}

/* Another user's link could lead to any of root's files, so only root's own are followed. */
static int open_in(int directory, const char *name, int flags)
{
    struct stat link;
    bool follows = fstatat(directory, name, &link, AT_SYMLINK_NOFOLLOW) == 0 &&
                   S_ISLNK(link.st_mode) && link.st_uid == 0;
    return openat(directory, name, flags | (follows ? 0 : O_NOFOLLOW), TRACE_MODE);
}

void handover_to(uid_t user, char *path)
{
    AUTO_CLOSE int directory = open("/", O_PATH | O_CLOEXEC);
    char *name = path;
    for (char *slash; (slash = strchr(name, '/')); name = slash + 1) {
        *slash = '\0';
        AUTO_CLOSE int parent = directory;
        directory = open_in(parent, *name ? name : ".", O_PATH | O_DIRECTORY | O_CLOEXEC);
    }
    /* A user who can make the file is left to do so, and to own it. */
    struct stat status;
    bool can_create =
        fstat(directory, &status) == 0 && (status.st_uid == user || status.st_mode & S_IWOTH);
    /* Opening and closing a FIFO would end its reader's input. */
    if (fstatat(directory, name, &status, 0) == 0 ? !S_ISREG(status.st_mode) : can_create)
        return;
    AUTO_CLOSE int fd = open_in(directory, name, TRACE_OPEN_FLAGS);
    if (fstat(fd, &status) != 0 || !S_ISREG(status.st_mode) || status.st_nlink != 1 ||
        fcntl(fd, F_SETSIG, MARK) != 0)
        return;
    if (status.st_uid != user)
        allow_writing(fd, status.st_mode, user);
    int copy = fcntl(KEPT_FD, F_GETSIG) == MARK ? dup2(fd, KEPT_FD) : fcntl(fd, F_DUPFD, KEPT_FD);
    if (copy > KEPT_FD)
        close(copy);
    is_own = copy == KEPT_FD;
}

int handover_descriptor(const char *path, bool is_pattern)
{
    int error = errno;
    struct stat status;
    bool usable =
        fcntl(KEPT_FD, F_GETSIG) == MARK && fstat(KEPT_FD, &status) == 0 && status.st_nlink > 0;
    /* An inherited one may be of another trace. That cannot be seen in a closed directory. */
    if (usable && !is_own) {
        struct file_id kept = file_id_of(&status), named = file_at(path, &(struct file_stamp){0});
        usable = error == EACCES &&
                 (named.inode ? file_id_equal(&named, &kept) : errno == EACCES || is_pattern);
    }
    errno = error;
    return usable ? KEPT_FD : -1;
}
