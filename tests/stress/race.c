/*
 * race DIRECTORY SEED STEPS: 32 threads act as a VM whose class loaders come and go. DIRECTORY
 * holds libN.so, each with a hard link linkN.so; tests/stress/racer.c is their source.
 */
#include <dlfcn.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "jniguard.h"

#pragma weak jniguard_begin_load
#pragma weak jniguard_end_load

enum {
    THREADS = 32,
    LOADERS = 6,
    LIBRARIES = 12,
    MAX_HANDLES = 4096,
    JNI_1_6 = 0x10006,
};

/* As in a VM, a loader's libraries are unloaded once nothing uses the loader any more. */
struct loader {
    atomic_int users;
    atomic_int handle_count;
    void *handles[MAX_HANDLES];
};

int race_onload(int library);
void race_onunload(int library);

static const char *directory;
static long steps;
static pthread_mutex_t slots_lock = PTHREAD_MUTEX_INITIALIZER;
static struct loader *slots[LOADERS];
static struct loader *_Atomic initialised_by[LIBRARIES];
static _Thread_local unsigned seed;
static _Thread_local struct loader *current;
static _Thread_local int nesting;

static int random_below(int sides)
{
    return rand_r(&seed) / 16 % sides;
}

_Noreturn static void violation(const char *what, int library)
{
    fprintf(stderr, "violation: %s (%d)\n", what, library);
    _exit(1);
}

static void load(struct loader *loader)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/%s%d.so", directory, random_below(3) ? "lib" : "link",
             random_below(LIBRARIES));
    struct loader *outer = current;
    current = loader;
    jniguard_begin_load(loader, "racer");
    void *handle = dlopen(path, RTLD_LAZY);
    int (*onload)(void *, void *) = handle ? dlsym(handle, "JNI_OnLoad") : NULL;
    if (!handle && !dlerror())
        violation("a failure without a reason", -1);
    if (onload && onload(NULL, NULL) != JNI_1_6)
        dlclose(handle);
    else if (handle)
        loader->handles[loader->handle_count++ % MAX_HANDLES] = handle;
    jniguard_end_load();
    current = outer;
}

int race_onload(int library)
{
    if (atomic_exchange(&initialised_by[library], current))
        violation("a second JNI_OnLoad", library);
    if (nesting < 3 && random_below(3) == 0) {
        nesting++;
        load(current);
        nesting--;
    }
    if (random_below(4) == 0)
        usleep(random_below(300));
    if (random_below(6) != 0)
        return JNI_1_6;
    initialised_by[library] = NULL;
    return -1;
}

void race_onunload(int library)
{
    initialised_by[library] = NULL;
}

static void release(struct loader *loader)
{
    if (!loader || --loader->users > 0)
        return;
    for (int i = 0; i < loader->handle_count; i++) {
        void (*onunload)(void *, void *) = dlsym(loader->handles[i], "JNI_OnUnload");
        if (onunload)
            onunload(NULL, NULL);
        if (loader->handles[i])
            dlclose(loader->handles[i]);
    }
    free(loader);
}

static struct loader *acquire(int slot, int replace)
{
    pthread_mutex_lock(&slots_lock);
    struct loader *retired = replace ? slots[slot] : NULL;
    if (replace || !slots[slot]) {
        slots[slot] = calloc(1, sizeof *slots[slot]);
        if (!slots[slot])
            violation("out of memory", -1);
        slots[slot]->users = 1;
    }
    struct loader *loader = slots[slot];
    loader->users++;
    pthread_mutex_unlock(&slots_lock);
    release(retired);
    return loader;
}

static void load_in_child(struct loader *loader)
{
    pid_t child = fork();
    if (child == 0) {
        alarm(60);
        for (int i = 0; i < 4 && !getenv("IDLE_CHILDREN"); i++)
            load(loader);
        _exit(0);
    }
    int status = -1;
    if (waitpid(child, &status, 0) != child || status != 0)
        violation("a child hung or died, with this status", status);
}

static void open_without_loader(void)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/libplain%d.so", directory, random_below(3));
    void *handle = dlopen(path, RTLD_LAZY);
    if (!handle)
        violation(dlerror(), -1);
    dlclose(handle);
}

static void *work(void *first_seed)
{
    seed = (unsigned)(uintptr_t)first_seed;
    for (long step = 0; step < steps; step++) {
        struct loader *loader = acquire(random_below(LOADERS), random_below(8) == 0);
        if (getenv("FORKS") && random_below(100) == 0)
            load_in_child(loader);
        else if (random_below(5) == 0)
            open_without_loader();
        else
            load(loader);
        release(loader);
    }
    return NULL;
}

int main(int count, char **arguments)
{
    if (count != 4)
        return 2;
    directory = arguments[1];
    steps = strtol(arguments[3], NULL, 10);
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++)
        pthread_create(&threads[i], NULL, work,
                       (void *)(strtoul(arguments[2], NULL, 10) * 1000 + i));
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < LOADERS; i++)
        release(slots[i]);
    for (int i = 0; i < LIBRARIES; i++)
        if (initialised_by[i])
            violation("JNI_OnUnload never ran", i);
    printf("finished %ld\n", (long)getpid());
    return 0;
}
