/*
 * Makes one JNI load with an injected fault, and then repeats the load without the fault.
 *
 *   faults PATH allocation N   the Nth allocation of the load fails, unless it is the linker's
 *   faults PATH descriptors N  only N descriptors are free
 *   faults PATH stack N        on a thread with N KiB of stack
 *   faults PATH none 0         for a tracer to inject faults between the two calls of getsid
 *
 * If $OWNED is set, another class loader loads that library first. The last line of output counts
 * the blocks still allocated and the descriptors still open.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/resource.h>
#include <unistd.h>

#include "jniguard.h"

#pragma weak jniguard_begin_load
#pragma weak jniguard_end_load

enum {
    MAX_BLOCKS = 4096,
    MAX_DESCRIPTORS = 64,
    LINKER_SIZE = 0x40000,
};

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);

static void *blocks[MAX_BLOCKS];
static long countdown;
static bool failed_one;
static const char *path;

static bool is_in_linker(const void *caller)
{
    return (uintptr_t)caller - getauxval(AT_BASE) < LINKER_SIZE;
}

static bool must_fail(const void *caller)
{
    if (is_in_linker(caller) || countdown == 0 || --countdown > 0)
        return false;
    failed_one = true;
    errno = ENOMEM;
    return true;
}

static void replace_block(const void *old, void *new)
{
    for (size_t i = 0; i < MAX_BLOCKS && old != new; i++) {
        if (blocks[i] == old) {
            blocks[i] = new;
            return;
        }
    }
}

static void *track(void *block, const void *caller)
{
    if (!is_in_linker(caller))
        replace_block(NULL, block);
    return block;
}

void *malloc(size_t size)
{
    const void *caller = __builtin_return_address(0);
    return must_fail(caller) ? NULL : track(__libc_malloc(size), caller);
}

void *calloc(size_t count, size_t size)
{
    const void *caller = __builtin_return_address(0);
    return must_fail(caller) ? NULL : track(__libc_calloc(count, size), caller);
}

void *realloc(void *old, size_t size)
{
    const void *caller = __builtin_return_address(0);
    void *block = must_fail(caller) ? NULL : __libc_realloc(old, size);
    if (block && old)
        replace_block(old, block);
    return old ? block : track(block, caller);
}

void free(void *block)
{
    replace_block(block, NULL);
    __libc_free(block);
}

/* Prints a line without stdio streams, whose allocations and system calls would be failed too. */
static void say(const char *label, const char *text)
{
    static char line[2048];
    snprintf(line, sizeof line, "%s: %s\n", label, text);
    (void)!write(STDOUT_FILENO, line, strlen(line));
}

static void *load(void *label)
{
    jniguard_begin_load(&path, "victim");
    void *handle = dlopen(path, RTLD_LAZY);
    const char *error = handle ? "ok" : dlerror();
    say(label, error ? error : "failed without a reason");
    int (*onload)(void *, void *) = handle ? dlsym(handle, "JNI_OnLoad") : NULL;
    if (onload)
        onload(NULL, NULL);
    jniguard_end_load();
    if (handle)
        dlclose(handle);
    return NULL;
}

static void load_with_descriptors(long spare)
{
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){MAX_DESCRIPTORS, MAX_DESCRIPTORS});
    int held[MAX_DESCRIPTORS];
    int count = 0;
    while (count < MAX_DESCRIPTORS && (held[count] = dup(STDOUT_FILENO)) >= 0)
        count++;
    for (; spare > 0 && count > 0; spare--)
        close(held[--count]);
    load("first");
    while (count > 0)
        close(held[--count]);
}

static void load_with_stack(long kibibytes)
{
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, (size_t)kibibytes << 10);
    if (pthread_create(&thread, &attributes, load, "first") == 0)
        pthread_join(thread, NULL);
}

static int count_descriptors(void)
{
    int count = 0;
    for (int fd = 0; fd < MAX_DESCRIPTORS; fd++)
        count += fcntl(fd, F_GETFD) >= 0;
    return count;
}

static void print_leftovers(int inherited)
{
    /* One more dlopen makes the shim free its records of unloaded libraries. */
    dlopen("libc.so.6", RTLD_LAZY);
    int allocated = 0;
    for (size_t i = 0; i < MAX_BLOCKS; i++)
        allocated += blocks[i] != NULL;
    dprintf(STDOUT_FILENO, "left: %d blocks, %d descriptors\n", allocated,
            count_descriptors() - inherited);
}

int main(int count, char **arguments)
{
    if (count != 4)
        return 2;
    int inherited = count_descriptors();
    path = arguments[1];
    long number = strtol(arguments[3], NULL, 10);
    if (getenv("OWNED")) {
        jniguard_begin_load(&countdown, "owner");
        dlopen(getenv("OWNED"), RTLD_LAZY);
        jniguard_end_load();
    }
    getsid(0);
    countdown = strcmp(arguments[2], "allocation") == 0 ? number : 0;
    if (strcmp(arguments[2], "descriptors") == 0)
        load_with_descriptors(number);
    else if (strcmp(arguments[2], "stack") == 0)
        load_with_stack(number);
    else
        load("first");
    countdown = 0;
    getsid(0);
    if (failed_one)
        say("injected", "yes");
    load("second");
    print_leftovers(inherited);
    return 0;
}
