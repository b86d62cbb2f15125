#pragma once

#include <stdlib.h>
#include <time.h>

/* In nanoseconds. */
static inline double timing_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static inline int timing_order(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

/* Leaves the samples sorted. */
static inline double timing_median(double *samples, size_t count)
{
    qsort(samples, count, sizeof *samples, timing_order);
    return samples[count / 2];
}
