/*
 * A library may do three things with the stub table that it finds in its JNIEnv. Each must work as
 * it would with the real table.
 *
 * It may copy the entries, as GetJNIFunctionTable does, and install hooks that call the copies. The
 * first row of stubs, which fills the table during interception, therefore leads to the VM's
 * original functions, unless the call is one to observe. Leading to the hook would recurse.
 *
 * It may keep the table's address. After interception the table therefore holds the second row of
 * stubs, which leads to whatever the real table holds at the time of the call.
 *
 * It may write to the table. The change is then copied to the real table, and no later JNI_OnLoad
 * is intercepted.
 */
#include "shim/vm/common/env_table.h"

#include <stdatomic.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

/* This symbol is NULL on processors that have no env_ARCH.S. */
extern const char env_stubs[] __attribute__((weak, visibility("hidden")));

enum {
    FIRST_FUNCTION = ENV_SLOT(GetVersion),
    MAX_JAVA_ARGUMENTS = 256,
    MAX_STACK_DISTANCE = 256 << 10,
};

_Static_assert(sizeof(void *) < 8 || (sizeof(struct env_call) == ENV_CALL_SIZE &&
                                      offsetof(struct env_call, target) == ENV_TARGET),
               "the stubs have these offsets");

typedef void *_Atomic slot_table[ENV_SLOTS];

/*
 * The three tables are set up once, under the lock. `stub_table` has its own page, since a library
 * that writes to it may change the page's protection. `original_table` is a copy of the real table.
 */
static void *_Atomic *real_table, *_Atomic *stub_table, **original_table;
static unsigned observer_count;

static void *stub_at(size_t number)
{
    return (void *)(env_stubs + number * ENV_STUB_SIZE);
}

static void fill_with_row(size_t row)
{
    for (size_t slot = FIRST_FUNCTION; slot < ENV_SLOTS; slot++)
        atomic_store_explicit(&stub_table[slot], stub_at(row * ENV_SLOTS + slot),
                              memory_order_relaxed);
}

static void set_up(JNIEnv *env, const void *table_owner)
{
    const struct mapped_object *object = mapped_by_dynamic(table_owner);
    bool is_hotspot = object && equals(object->soname, "libjvm.so");
    void *page = is_hotspot || (object && equals(object->soname, "libart.so"))
                     ? mmap(NULL, 2 * sizeof(slot_table), PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
                     : MAP_FAILED;
    if (page == MAP_FAILED)
        return;
    /* A JDK has about 235 slots. The VM's data after them is copied too, but never called. */
    size_t size = is_hotspot ? sizeof(slot_table) : ENV_SLOTS_IN_EVERY_VM * sizeof(void *);
    real_table = (void *)*env;
    stub_table = memcpy(page, *env, size);
    original_table = memcpy((void *)(stub_table + ENV_SLOTS), *env, size);
}

bool env_table_intercept(struct env_observer *observer)
{
    JNIEnv *env = observer->env;
    lock_take();
    bool is_first = env_stubs && !real_table;
    lock_release();
    const void *table_owner = is_first ? image_dynamic_at(*env) : NULL;
    HOLD_LOCK;
    if (table_owner && !real_table)
        set_up(env, table_owner);
    if ((const void *)*env != real_table ||
        memcmp(*env, original_table, ENV_SLOTS_IN_EVERY_VM * sizeof(void *)) != 0)
        return false;
    if (observer_count++ == 0)
        fill_with_row(0);
    observer->outer = thread_self()->env_observer;
    thread_self()->env_observer = observer;
    *env = (void *)stub_table;
    return true;
}

static void swap_table(JNIEnv *env, const void *from, const void *to)
{
    if (*env == from)
        *env = to;
}

void env_table_restore(struct env_observer *observer)
{
    thread_self()->env_observer = observer->outer;
    HOLD_LOCK;
    swap_table(observer->env, stub_table, real_table);
    bool is_intact = true;
    for (size_t slot = FIRST_FUNCTION; slot < ENV_SLOTS_IN_EVERY_VM; slot++) {
        if (stub_table[slot] != stub_at(slot)) {
            /* ART's table is read-only, and the library has unprotected only the stub table. */
            uintptr_t page = (uintptr_t)&real_table[slot] & -getauxval(AT_PAGESZ);
            if (mprotect((void *)page, 1, PROT_READ | PROT_WRITE) == 0)
                real_table[slot] = stub_table[slot];
            is_intact = false;
        }
    }
    if (is_intact && --observer_count == 0)
        fill_with_row(1);
}

bool env_table_slot_calls_java(size_t slot)
{
    return (slot >= ENV_SLOT(CallObjectMethod) && slot <= ENV_SLOT(CallNonvirtualVoidMethodA)) ||
           (slot >= ENV_SLOT(CallStaticObjectMethod) && slot <= ENV_SLOT(CallStaticVoidMethodA));
}

static bool is_variadic(size_t slot)
{
    size_t first = slot < ENV_SLOT(CallStaticObjectMethod) ? ENV_SLOT(CallObjectMethod)
                                                           : ENV_SLOT(CallStaticObjectMethod);
    return slot == ENV_SLOT(NewObject) ||
           (env_table_slot_calls_java(slot) && (slot - first) % 3 == 0);
}

void env_table_enter(struct env_call *call)
{
    struct env_observer *observer = thread_self()->env_observer;
    size_t slot = call->stub % ENV_SLOTS;
    /* A call from far away from the observer is on another stack, such as a coroutine's. It is not
     * observed, because copying its arguments could read past the end of that stack. */
    bool is_observed = call->stub == slot && observer && !observer->in_call &&
                       (JNIEnv *)call->arguments[0] == observer->env &&
                       *observer->env == (void *)stub_table &&
                       (uintptr_t)observer - (uintptr_t)call < MAX_STACK_DISTANCE;
    call->target = is_observed || call->stub != slot ? real_table[slot] : original_table[slot];
    /* A variadic call's argument count is unknown, so copy as many as Java allows. */
    call->stack_words = !is_observed ? -1 : is_variadic(slot) ? MAX_JAVA_ARGUMENTS : 0;
    if (!is_observed)
        return;
    struct host_state host = thread_enter();
    observer->in_call = true;
    swap_table(observer->env, stub_table, real_table);
    observer->before(observer, call);
    thread_leave(host);
}

void env_table_leave(struct env_call *call)
{
    struct env_observer *observer = thread_self()->env_observer;
    struct host_state host = thread_enter();
    observer->after(observer, call);
    swap_table(observer->env, real_table, stub_table);
    observer->in_call = false;
    thread_leave(host);
}
