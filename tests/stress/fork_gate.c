/*
 * Sits behind the shim and keeps forks out of the real dlopen and dlclose, which glibc itself does
 * not survive in the child. A fork can still fall anywhere in the shim's own code.
 */
#include <dlfcn.h>
#include <pthread.h>

static pthread_mutex_t gate = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static void *(*next_open)(const char *, int);
static int (*next_close)(void *);

static void shut(void)
{
    pthread_mutex_lock(&gate);
}

static void release(void)
{
    pthread_mutex_unlock(&gate);
}

static void renew(void)
{
    pthread_mutex_init(&gate, NULL);
}

__attribute__((constructor)) static void install(void)
{
    next_open = dlsym(RTLD_NEXT, "dlopen");
    next_close = dlsym(RTLD_NEXT, "dlclose");
    pthread_atfork(shut, release, renew);
}

void *dlopen(const char *name, int flags)
{
    shut();
    void *handle = next_open(name, flags);
    release();
    return handle;
}

int dlclose(void *handle)
{
    shut();
    int result = next_close(handle);
    release();
    return result;
}
