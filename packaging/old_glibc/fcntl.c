/* glibc exports fcntl64 only from 2.28. On x86-64 it is fcntl under another name. */
int old_fcntl(int fd, int command, ...);
__asm__(".symver old_fcntl, fcntl@GLIBC_2.2.5");

int fcntl64(int fd, int command, long argument);

int fcntl64(int fd, int command, long argument)
{
    return old_fcntl(fd, command, argument);
}
