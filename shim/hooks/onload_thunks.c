/* Wraps JNI_OnLoad for hosts with no adapter. A function pointer carries no data, so each wrapper
 * is one of a fixed number of assembly thunks, whose index selects an entry of `slots`. */
#include <stdlib.h>

#include "shim/hooks/hooks.h"
#include "shim/load/onload.h"
#include "shim/process/lock.h"

extern const char onload_thunks[] __attribute__((visibility("hidden")));

static struct slot {
    const void *handle; /* NULL while the slot is vacant, like `handle_info` */
    struct handle_info *handle_info;
    void *function;
    bool called;
} * slots;

/* Returns the slot of an earlier lookup of the same function, or else the next reusable one. */
static struct slot *choose_slot(const struct handle_info *handle_info, const void *function)
{
    static size_t next;
    for (struct slot *slot = slots; slot < slots + ONLOAD_THUNK_COUNT; slot++)
        if (slot->handle == handle_info->handle && slot->function == function &&
            (slot->handle_info == handle_info || slot->called))
            return slot;
    for (size_t tries = 0; tries < ONLOAD_THUNK_COUNT; tries++) {
        struct slot *slot = &slots[next++ % ONLOAD_THUNK_COUNT];
        if (!slot->handle_info || slot->called)
            return slot;
    }
    return NULL;
}

void *onload_thunks_wrap(struct handle_info *handle_info, void *function)
{
    HOLD_LOCK;
    if (!slots)
        slots = calloc(ONLOAD_THUNK_COUNT, sizeof *slots);
    struct slot *slot = slots ? choose_slot(handle_info, function) : NULL;
    if (!slot)
        return function;
    handle_info_release(slot->handle_info);
    *slot = (struct slot){handle_info->handle, handle_info_retain(handle_info), function};
    return (void *)(onload_thunks + (slot - slots) * ONLOAD_THUNK_SIZE);
}

void onload_thunks_release(const void *handle)
{
    HOLD_LOCK;
    for (size_t i = 0; slots && i < ONLOAD_THUNK_COUNT; i++) {
        if (slots[i].handle == handle) {
            handle_info_release(slots[i].handle_info);
            slots[i] = (struct slot){.function = slots[i].function};
        }
    }
}

jint onload_thunks_run(JavaVM *vm, void *reserved, unsigned index)
{
    lock_take();
    struct handle_info *handle_info = handle_info_retain(slots[index].handle_info);
    void *function = slots[index].function;
    slots[index].called = true;
    lock_release();
    /* A host may close its handle and still call into a library that other code keeps mapped. */
    if (!handle_info)
        return ((jint(*)(JavaVM *, void *))function)(vm, reserved);
    jint returned = onload_run(handle_info, function, vm, reserved);
    handle_info_release(handle_info);
    return returned;
}
