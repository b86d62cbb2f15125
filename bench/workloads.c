/*
 * The C workloads of scripts/bench. LIBRARIES is a directory that holds lib0.so, lib1.so and so on.
 * Each workload prints one number:
 *
 *   dlsym COUNT [LIBRARY]       nanoseconds for each lookup, in LIBRARY or RTLD_DEFAULT
 *   reopen COUNT LIBRARIES      nanoseconds for each dlopen and dlclose
 *   own-time COUNT LIBRARIES    nanoseconds outside the real dlopen, for the last 100 JNI loads
 *   resident COUNT LIBRARIES    KiB resident after COUNT JNI loads
 *   cycles COUNT LIBRARIES      KiB resident after COUNT class loaders each load and unload lib0.so
 *
 * The workload "once 1 FILE" makes one JNI load and prints nothing.
 */
#include <dlfcn.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "bench/timing.h"
#include "jniguard.h"

#pragma weak jniguard_begin_load
#pragma weak jniguard_end_load

enum {
    BATCH = 100
};

/* Opens a library, or exits. A nonzero `loader` makes it a JNI load for that class loader. */
static void *load(uintptr_t loader, const char *path)
{
    if (loader && jniguard_begin_load)
        jniguard_begin_load((void *)loader, "bench");
    void *handle = dlopen(path, RTLD_LAZY);
    if (!handle) {
        fprintf(stderr, "work: %s\n", dlerror());
        exit(1);
    }
    int (*onload)(void *, void *) = loader ? dlsym(handle, "JNI_OnLoad") : NULL;
    if (onload)
        onload(NULL, NULL);
    if (loader && jniguard_end_load)
        jniguard_end_load();
    return handle;
}

static const char *library_path(const char *directory, long number)
{
    static char path[4096];
    snprintf(path, sizeof path, "%s/lib%ld.so", directory, number);
    return path;
}

/*
 * Returns the nanoseconds for one dlopen and dlclose of `path` or, if `path` is NULL, for one dlsym
 * in `scope`. The result is a median over batches, so that an interruption does not distort it.
 */
static double time_per_call(long count, const char *path, void *scope)
{
    size_t batches = (size_t)count / BATCH + 1;
    double *times = calloc(batches, sizeof *times);
    if (!times)
        exit(1);
    for (size_t batch = 0; batch < batches; batch++) {
        double started = timing_now();
        for (int i = 0; i < BATCH; i++) {
            if (path)
                dlclose(load(0, path));
            else if (!dlsym(scope, "strtod"))
                exit(1);
        }
        times[batch] = (timing_now() - started) / BATCH;
    }
    double median = timing_median(times, batches);
    free(times);
    return median;
}

static double own_time(long count, const char *directory)
{
    const double *real = dlsym(RTLD_DEFAULT, "real_dlopen_nanoseconds");
    double times[BATCH] = {0};
    if (!real || count < BATCH)
        exit(1);
    for (long i = 0; i < count; i++) {
        const char *path = library_path(directory, i);
        double started = timing_now() - *real;
        load(1, path);
        times[i % BATCH] = timing_now() - *real - started;
    }
    return timing_median(times, BATCH);
}

static double resident_kibibytes(void)
{
    FILE *file = fopen("/proc/self/smaps_rollup", "re");
    char line[256] = "";
    while (file && fgets(line, sizeof line, file) && strncmp(line, "Rss:", 4) != 0)
        continue;
    if (file)
        fclose(file);
    return strtod(line + 4, NULL);
}

int main(int count, char **arguments)
{
    if (count < 3)
        return 2;
    const char *kind = arguments[1];
    long number = strtol(arguments[2], NULL, 10);
    const char *location = count > 3 ? arguments[3] : "";
    if (strcmp(kind, "once") == 0) {
        load(1, location);
    } else if (strcmp(kind, "dlsym") == 0) {
        printf("%f\n", time_per_call(number, NULL, location[0] ? load(0, location) : RTLD_DEFAULT));
    } else if (strcmp(kind, "reopen") == 0) {
        printf("%f\n", time_per_call(number, library_path(location, 0), NULL));
    } else if (strcmp(kind, "own-time") == 0) {
        printf("%f\n", own_time(number, location));
    } else {
        for (long i = 0; i < number; i++) {
            if (strcmp(kind, "cycles") == 0)
                dlclose(load((uintptr_t)i + 1, library_path(location, 0)));
            else
                load(1, library_path(location, i));
        }
        printf("%f\n", resident_kibibytes());
    }
    return 0;
}
