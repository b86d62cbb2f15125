/*
 * Wraps dlopen and dlclose behind the shim, and makes fork wait for them, because glibc's linker is
 * unusable in a child forked during either. A fork can still happen anywhere in the shim's code.
 */
#include <dlfcn.h>
#include <pthread.h>

static pthread_mutex_t gate = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static void *(*next_open)(const char *, int);
static int (*next_close)(void *);

static void lock_gate(void)
{
    pthread_mutex_lock(&gate);
}

static void unlock_gate(void)
{
    pthread_mutex_unlock(&gate);
}

static void reset_gate(void)
{
    pthread_mutex_init(&gate, NULL);
}

__attribute__((constructor)) static void install(void)
{
    next_open = dlsym(RTLD_NEXT, "dlopen");
    next_close = dlsym(RTLD_NEXT, "dlclose");
    pthread_atfork(lock_gate, unlock_gate, reset_gate);
}

void *dlopen(const char *name, int flags)
{
    lock_gate();
    void *handle = next_open(name, flags);
    unlock_gate();
    return handle;
}

int dlclose(void *handle)
{
    lock_gate();
    int result = next_close(handle);
    unlock_gate();
    return result;
}
