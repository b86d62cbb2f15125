/* The clock and the median that the benchmark's C programs share. */
#pragma once

#include <stdlib.h>
#include <time.h>

/* Returns the monotonic clock's time in nanoseconds. */
static inline double timing_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static inline int timing_compare(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

/* Sorts the samples in place, and returns their median. */
static inline double timing_median(double *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, timing_compare);
    return samples[count / 2];
}
