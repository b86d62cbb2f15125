/* Defines the file functions that glibc 2.17 lacks, in terms of those that every release has.
 * glibc's headers are not included, because their declarations differ between releases. */
#include <sys/syscall.h>

struct stat64;

/* On x86-64 and AArch64, struct stat has the kernel's layout. */
enum {
    KERNEL_LAYOUT = 0
};

/* Before glibc 2.33, stat, lstat and fstat were wrappers like these, linked into each program. */
#define WRAP_STAT(name, old_name, type)                                                            \
    int old_name(int layout, type file, struct stat64 *status);                                    \
    int name(type file, struct stat64 *status);                                                    \
    int name(type file, struct stat64 *status)                                                     \
    {                                                                                              \
        return old_name(KERNEL_LAYOUT, file, status);                                              \
    }

WRAP_STAT(stat64, __xstat64, const char *)
WRAP_STAT(lstat64, __lxstat64, const char *)
WRAP_STAT(fstat64, __fxstat64, int)

int fcntl(int fd, int command, ...);
int fcntl64(int fd, int command, long argument);

int fcntl64(int fd, int command, long argument)
{
    return fcntl(fd, command, argument);
}

long syscall(long number, ...);
int fstatat64(int directory, const char *name, struct stat64 *status, int flags);
int memfd_create(const char *name, unsigned flags);

int fstatat64(int directory, const char *name, struct stat64 *status, int flags)
{
    return (int)syscall(SYS_newfstatat, directory, name, status, flags);
}

int memfd_create(const char *name, unsigned flags)
{
    return (int)syscall(SYS_memfd_create, name, flags);
}
