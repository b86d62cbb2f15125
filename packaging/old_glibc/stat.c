/*
 * glibc exports stat and its kin only from 2.33. Before that they were wrappers in each program,
 * around functions that every later release keeps. These are such wrappers, hidden in the object.
 *
 * <sys/stat.h> stays out, because its declarations differ between releases.
 */
struct stat64;

enum {
    X86_64_LAYOUT = 1
};

int old_stat(int layout, const char *path, struct stat64 *status);
int old_lstat(int layout, const char *path, struct stat64 *status);
int old_fstat(int layout, int fd, struct stat64 *status);
__asm__(".symver old_stat, __xstat64@GLIBC_2.2.5");
__asm__(".symver old_lstat, __lxstat64@GLIBC_2.2.5");
__asm__(".symver old_fstat, __fxstat64@GLIBC_2.2.5");

int stat64(const char *path, struct stat64 *status);
int lstat64(const char *path, struct stat64 *status);
int fstat64(int fd, struct stat64 *status);

int stat64(const char *path, struct stat64 *status)
{
    return old_stat(X86_64_LAYOUT, path, status);
}

int lstat64(const char *path, struct stat64 *status)
{
    return old_lstat(X86_64_LAYOUT, path, status);
}

int fstat64(int fd, struct stat64 *status)
{
    return old_fstat(X86_64_LAYOUT, fd, status);
}
