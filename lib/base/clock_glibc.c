#include "lib/base/clock.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Up to 2.30, clock_gettime crashes until libc's constructor has run and named the program. */
struct timespec clock_now(clockid_t clock)
{
    struct timespec now = {0};
    if ((program_invocation_name && *program_invocation_name) || sizeof now.tv_sec != sizeof(long))
        clock_gettime(clock, &now);
    else
        syscall(SYS_clock_gettime, clock, &now);
    return now;
}
