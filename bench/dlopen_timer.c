/*
 * Adds up the time spent in the real dlopen. scripts/bench preloads this library after the shim,
 * and subtracts the total to find the shim's own time.
 */
#include <dlfcn.h>

#include "bench/timing.h"

double real_dlopen_nanoseconds;

void *dlopen(const char *name, int flags)
{
    static void *(*next)(const char *, int);
    if (!next)
        next = dlsym(RTLD_NEXT, "dlopen");
    double started = timing_now();
    void *handle = next(name, flags);
    real_dlopen_nanoseconds += timing_now() - started;
    return handle;
}
