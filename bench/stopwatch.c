/* Preloaded behind the shim, it adds up the time that the real dlopen takes. */
#include <dlfcn.h>

#include "bench/timing.h"

double stopwatch_total;

void *dlopen(const char *name, int flags)
{
    static void *(*next)(const char *, int);
    if (!next)
        next = dlsym(RTLD_NEXT, "dlopen");
    double started = timing_now();
    void *handle = next(name, flags);
    stopwatch_total += timing_now() - started;
    return handle;
}
