/*
 * policy_faults_glibc POLICY DENIED_PATH loads a policy and matches a path, making each allocation
 * fail in turn. It checks that nothing leaks, that the path is never allowed, and that a failed
 * load is not reported as a mistake in the policy.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "policy/policy.h"

#define EXPORTED __attribute__((visibility("default")))

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void __libc_free(void *memory);

static long countdown; /* counts down with each allocation; the one that reaches zero fails */
static long live;

static bool fails(void)
{
    if (--countdown != 0)
        return false;
    errno = ENOMEM;
    return true;
}

EXPORTED void *malloc(size_t size)
{
    return fails() ? NULL : (live++, __libc_malloc(size));
}

EXPORTED void *calloc(size_t count, size_t size)
{
    return fails() ? NULL : (live++, __libc_calloc(count, size));
}

EXPORTED void *realloc(void *memory, size_t size)
{
    return fails() ? NULL : (live += !memory, __libc_realloc(memory, size));
}

EXPORTED void free(void *memory)
{
    live -= memory != NULL;
    __libc_free(memory);
}

static const char *variable(const char *name)
{
    return getenv(name);
}

static bool stays_closed(const char *policy_path, const char *path)
{
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(policy_path, variable, &error);
    if (!policy)
        return errno == ENOMEM || errno == ELIBACC;
    struct policy_match match = policy_match(policy, &(struct policy_subject){.path = path});
    policy_free(policy);
    return match.outcome == POLICY_DENIED;
}

int main(int count, char **arguments)
{
    /* Warm up, so that memory which the linker keeps for good is not counted as a leak. */
    for (int i = 0; i < 4; i++) {
        if (count != 3 || !stays_closed(arguments[1], arguments[2]))
            return 2;
    }
    for (long turn = 1;; turn++) {
        long before = live;
        countdown = turn;
        bool closed = stays_closed(arguments[1], arguments[2]);
        bool last = countdown > 0;
        countdown = 0;
        /* A failed dlopen leaves its message in memory until the linker is called again. */
        closed = stays_closed(arguments[1], arguments[2]) && closed;
        if (!closed || live > before) {
            printf("failing allocation %ld: %s\n", turn, closed ? "a leak" : "a wrong result");
            return 1;
        }
        if (last) {
            printf("failed each of %ld allocations\n", turn - 1);
            return 0;
        }
    }
}
