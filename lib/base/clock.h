/* Reads the monotonic and real-time clocks in nanoseconds, even before libc is initialised. */
#pragma once

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static inline uint64_t clock_read(clockid_t clock)
{
    struct timespec now = {0};
#ifdef __GLIBC__
    /* Up to glibc 2.30, clock_gettime crashes until libc's constructor has set the program name. */
    if ((!program_invocation_name || !*program_invocation_name) &&
        sizeof now.tv_sec == sizeof(long))
        syscall(SYS_clock_gettime, clock, &now);
    else
#endif
        clock_gettime(clock, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline uint64_t clock_monotonic_ns(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

static inline uint64_t clock_realtime_ns(void)
{
    return clock_read(CLOCK_REALTIME);
}
