#include "shim/trace/calm.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

enum {
    WIPE_ON_FORK = 18 /* MADV_WIPEONFORK, from Linux 4.14 */
};

static _Atomic uint64_t suspensions;

void calm_suspend(void)
{
    suspensions++;
}

void calm_resume(void)
{
    suspensions--;
}

/*
 * A number that every fork changes, also one by system call, which runs no handlers; or 0.
 * qemu-user may only pretend to take the advice, so the handlers' count is part of it.
 */
static uint64_t generation(void)
{
    static atomic_uint *_Atomic wiped;
    static atomic_uint newest;
    static atomic_bool tried;
    if (!tried && !atomic_exchange(&tried, true)) {
        void *page = mmap(NULL, 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (page != MAP_FAILED && madvise(page, 1, WIPE_ON_FORK) == 0)
            wiped = page;
    }
    if (wiped && !*wiped)
        *wiped = ++newest;
    return wiped ? (uint64_t)lock_fork_depth() << 32 | *wiped : 0;
}

static bool is_unlimited(void)
{
    struct rlimit limit;
    return getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY;
}

/* NULL where the kernel must be asked. */
static const struct calm *known(void)
{
    struct thread *thread = thread_self();
    struct calm *calm = &thread->calm;
    uint64_t now = thread->held.stage == HELD_NEVER ? 0 : generation();
    if (now && (calm->generation != now || !clock_is_recent(calm->asked_at)))
        *calm = (struct calm){clock_elapsed(), now, getpid(), (pid_t)syscall(SYS_gettid),
                              is_unlimited()};
    return now ? calm : NULL;
}

pid_t calm_pid(void)
{
    const struct calm *calm = known();
    return calm ? calm->pid : getpid();
}

pid_t calm_tid(void)
{
    const struct calm *calm = known();
    return calm ? calm->tid : (pid_t)syscall(SYS_gettid);
}

bool calm_lets_files_grow(void)
{
    if (thread_self()->held.stage == HELD_NEVER)
        return false;
    const struct calm *calm = suspensions == 0 ? known() : NULL;
    return calm ? calm->unlimited : is_unlimited();
}
