/* The two clocks, in nanoseconds. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <time.h>

/* Safe before the C library's own constructor has run. */
struct timespec clock_now(clockid_t clock);

static inline uint64_t clock_read(clockid_t clock)
{
    struct timespec now = clock_now(clock);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static inline uint64_t clock_elapsed(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

static inline uint64_t clock_wall(void)
{
    return clock_read(CLOCK_REALTIME);
}
