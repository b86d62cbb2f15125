/*
 * Hooks the calls after which a process could not write its trace: exec, and a change of user. A
 * signal handler or a child of vfork may make these calls, so the real function is found without
 * calling the linker.
 */
#include <alloca.h>
#include <errno.h>
#include <stdarg.h>
#include <unistd.h>

#include "shim/linker/linker.h"
#include "shim/process/export.h"
#include "shim/process/thread.h"
#include "shim/trace/record.h"

/* Calls the real function `name`. None takes over three arguments, and extra ones are harmless. */
static int call_next(const char *name, intptr_t first, intptr_t second, intptr_t third)
{
    int (*next)(intptr_t, intptr_t, intptr_t) =
        image_next_definition(linker_each_through_libc, name);
    if (next)
        return next(first, second, third);
    errno = ENOSYS;
    return -1;
}

#define WRAP(name, before)                                                                         \
    EXPORTED int wrap_##name(intptr_t first, intptr_t second, intptr_t third) __asm__(#name);      \
    int wrap_##name(intptr_t first, intptr_t second, intptr_t third)                               \
    {                                                                                              \
        before;                                                                                    \
        return call_next(#name, first, second, third);                                             \
    }

static void before_user_change(uid_t user)
{
    if (user == 0 || user == (uid_t)-1 || geteuid() != 0)
        return;
    struct host_state host = thread_enter();
    sink_before_user_change(user);
    thread_leave(host);
}

WRAP(setuid, before_user_change((uid_t)first))
WRAP(seteuid, before_user_change((uid_t)first))
WRAP(setreuid, before_user_change((uid_t)second))
WRAP(setresuid, before_user_change((uid_t)second))

WRAP(execv, record_end())
WRAP(execve, record_end())
WRAP(execvp, record_end())
WRAP(execvpe, record_end())
WRAP(fexecve, record_end())

/* Collects the arguments of execl, execle or execlp in an array, and passes them to `name`. */
static int exec_list(const char *name, const char *path, const char *first, va_list rest)
{
    size_t count = 1;
    va_list counted;
    va_copy(counted, rest);
    for (const char *word = first; word; word = va_arg(counted, const char *))
        count++;
    va_end(counted);
    const char **words = alloca(count * sizeof *words);
    for (size_t i = 0; i < count; i++)
        words[i] = i == 0 ? first : va_arg(rest, const char *);
    intptr_t environment = image_names_equal(name, "execve") ? va_arg(rest, intptr_t) : 0;
    record_end();
    return call_next(name, (intptr_t)path, (intptr_t)words, environment);
}

#define WRAP_LIST(name, with_array)                                                                \
    EXPORTED int name(const char *path, const char *first, ...)                                    \
    {                                                                                              \
        va_list rest;                                                                              \
        va_start(rest, first);                                                                     \
        int result = exec_list(#with_array, path, first, rest);                                    \
        va_end(rest);                                                                              \
        return result;                                                                             \
    }

WRAP_LIST(execl, execv)
WRAP_LIST(execle, execve)
WRAP_LIST(execlp, execvp)
