/*
 * A library can do three things with the table that it finds in its JNIEnv, and each must work as
 * with the real one.
 *
 * It can copy the entries, as GetJNIFunctionTable does, and install hooks that call them. So the
 * first row of stubs, which the table holds during a watch, leads to the functions as they first
 * were, unless the call is the watched thread's own. It can keep the address. So between watches
 * the table holds the second row, which leads to whatever the real table has. And it can write to
 * it. Then its change is carried over, and there is no further watch.
 */
#include "shim/vm/hotspot/env_table.h"

#include <stdatomic.h>
#include <sys/mman.h>

#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

static _Thread_local struct env_watcher *innermost_watcher;

enum {
    FIRST_FUNCTION = ENV_SLOT(GetVersion),
    IN_EVERY_JDK = ENV_SLOT(GetObjectRefType) + 1,
    MOST_JAVA_ARGUMENTS = 256,
    SAME_STACK = 256 << 10, /* a frame this near the watcher is on the thread's own stack */
};

_Static_assert(sizeof(void *) < 8 || (sizeof(struct env_call) == ENV_CALL_SIZE &&
                                      offsetof(struct env_call, target) == ENV_TARGET),
               "the stubs have these offsets");

typedef void *_Atomic slot_table[ENV_SLOTS];

/* Set once, under the lock. `ours` has a page to itself, as a library may change its protection. */
static void *_Atomic *real, *_Atomic *ours, **original;
static unsigned watches;

static void *stub_at(size_t number)
{
    return (void *)(env_stubs + number * ENV_STUB_SIZE);
}

static void fill_with_row(size_t row)
{
    for (size_t slot = FIRST_FUNCTION; slot < ENV_SLOTS; slot++)
        atomic_store_explicit(&ours[slot], stub_at(row * ENV_SLOTS + slot), memory_order_relaxed);
}

static void set_up(JNIEnv *env, const void *holder)
{
    const struct mapped_object *object = mapped_by_dynamic(holder);
    void *page = object && equals(object->soname, "libjvm.so")
                     ? mmap(NULL, 2 * sizeof(slot_table), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                     : MAP_FAILED;
    if (page == MAP_FAILED)
        return;
    /* A release has some 235 slots. What follows them in the VM's data is never called. */
    real = (void *)*env;
    ours = memcpy(page, *env, sizeof(slot_table));
    original = memcpy((void *)(ours + ENV_SLOTS), *env, sizeof(slot_table));
}

bool env_table_watch(struct env_watcher *watcher)
{
    JNIEnv *env = watcher->env;
    lock_take();
    bool is_first = env_stubs && !real;
    lock_release();
    const void *holder = is_first ? image_dynamic_at(*env) : NULL;
    HOLD_LOCK;
    if (holder && !real)
        set_up(env, holder);
    if ((const void *)*env != real || memcmp(*env, original, IN_EVERY_JDK * sizeof(void *)) != 0)
        return false;
    if (watches++ == 0)
        fill_with_row(0);
    watcher->outer = innermost_watcher;
    innermost_watcher = watcher;
    *env = (void *)ours;
    return true;
}

static void point(JNIEnv *env, const void *from, const void *to)
{
    if (*env == from)
        *env = to;
}

void env_table_release(struct env_watcher *watcher)
{
    innermost_watcher = watcher->outer;
    HOLD_LOCK;
    point(watcher->env, ours, real);
    bool is_intact = true;
    for (size_t slot = FIRST_FUNCTION; slot < IN_EVERY_JDK; slot++) {
        if (ours[slot] != stub_at(slot)) {
            real[slot] = ours[slot];
            is_intact = false;
        }
    }
    if (is_intact && --watches == 0)
        fill_with_row(1);
}

bool env_slot_calls_java(size_t slot)
{
    return (slot >= ENV_SLOT(CallObjectMethod) && slot <= ENV_SLOT(CallNonvirtualVoidMethodA)) ||
           (slot >= ENV_SLOT(CallStaticObjectMethod) && slot <= ENV_SLOT(CallStaticVoidMethodA));
}

static bool is_variadic(size_t slot)
{
    size_t first = slot < ENV_SLOT(CallStaticObjectMethod) ? ENV_SLOT(CallObjectMethod)
                                                           : ENV_SLOT(CallStaticObjectMethod);
    return slot == ENV_SLOT(NewObject) || (env_slot_calls_java(slot) && (slot - first) % 3 == 0);
}

void env_table_enter(struct env_call *call)
{
    struct env_watcher *watcher = innermost_watcher;
    size_t slot = call->stub % ENV_SLOTS;
    bool is_watched = call->stub == slot && watcher && !watcher->in_call &&
                      (JNIEnv *)call->arguments[0] == watcher->env &&
                      *watcher->env == (void *)ours &&
                      (uintptr_t)watcher - (uintptr_t)call < SAME_STACK;
    call->target = is_watched || call->stub != slot ? real[slot] : original[slot];
    call->stack_words = !is_watched ? -1 : is_variadic(slot) ? MOST_JAVA_ARGUMENTS : 0;
    if (!is_watched)
        return;
    struct host_state host = thread_enter();
    watcher->in_call = true;
    point(watcher->env, ours, real);
    watcher->before(watcher, call);
    thread_leave(host);
}

void env_table_leave(struct env_call *call)
{
    struct env_watcher *watcher = innermost_watcher;
    struct host_state host = thread_enter();
    watcher->after(watcher, call);
    point(watcher->env, real, ours);
    watcher->in_call = false;
    thread_leave(host);
}
