#include "shim/trace/spare.h"

#include <fcntl.h>
#include <sys/auxv.h>

#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

enum {
    SPARE_FD = 249, /* above a small program's, and below those that shells take */
    MARK = 61,      /* its signal for asynchronous I/O, never sent: tells it from the host's */
};

static atomic_bool wanted, inherited, program_is_known;

/* Android's zygote is such a process, and aborts at a descriptor that it does not know. */
static bool started_as_root(void)
{
    return !linker_is_android && getauxval(AT_EUID) == 0;
}

static bool imports(const struct image *image, const char *names)
{
    /* The empty list is met only where the imports cannot be listed. */
    return image_may_import(image, names) && !image_may_import(image, "");
}

void spare_consider(const struct image *library)
{
    if (!wanted && started_as_root() && imports(library, "setuid seteuid setreuid setresuid"))
        wanted = true;
}

static void consider_program(void)
{
    HOLD_LOCK;
    const struct mapped_object *program = mapped_program();
    if (!program)
        return;
    struct image image = {"", program->base, program->dynamic};
    /* runuser and su load modules, and so make the file, before they start the user's program. */
    inherited = imports(&image, "pam_open_session");
    spare_consider(&image);
    program_is_known = true;
}

int spare_get(const char *path)
{
    int error = errno;
    struct stat status, named;
    bool usable =
        fcntl(SPARE_FD, F_GETSIG) == MARK && fstat(SPARE_FD, &status) == 0 && status.st_nlink > 0;
    /* One that is inherited may be of another trace. That cannot be seen in a closed directory. */
    if (usable && !wanted)
        usable = error == EACCES && (stat(path, &named) != 0 ? errno == EACCES
                                                             : named.st_ino == status.st_ino &&
                                                                   named.st_dev == status.st_dev);
    errno = error;
    return usable ? SPARE_FD : -1;
}

/* Each record renews it, so that it follows the rotation of the file for as long as it can. */
void spare_keep(int fd)
{
    if (!program_is_known && started_as_root())
        consider_program();
    struct stat status;
    if (!wanted || fstat(fd, &status) != 0 || !S_ISREG(status.st_mode) ||
        fcntl(fd, F_SETSIG, MARK) != 0)
        return;
    int copy = fcntl(SPARE_FD, F_GETSIG) == MARK
                   ? dup3(fd, SPARE_FD, inherited ? 0 : O_CLOEXEC)
                   : fcntl(fd, inherited ? F_DUPFD : F_DUPFD_CLOEXEC, SPARE_FD);
    if (copy > SPARE_FD)
        close(copy);
}
