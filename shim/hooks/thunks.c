#include "shim/hooks/thunks.h"

#include <stdlib.h>

#include "shim/hooks/entry.h"
#include "shim/load/onload.h"
#include "shim/process/lock.h"

struct slot {
    struct table_node by_handle;
    struct handle_info *handle_info; /* NULL while vacant */
    void *function;
    bool called;
};

static struct slot *slots;
static size_t next_slot;
static struct table occupied;

static void vacate(struct slot *slot)
{
    struct handle_info *handle_info = slot->handle_info;
    if (handle_info)
        table_remove(&occupied, &slot->by_handle);
    slot->handle_info = NULL;
    handle_info_drop(handle_info);
}

/* The same look-up gets the same wrapper. Otherwise the row is used in a ring. */
static struct slot *choose_slot(const struct handle_info *handle_info, const void *function)
{
    EACH_WITH_HASH (struct slot, slot, by_handle, &occupied,
                    table_hash_number((uintptr_t)handle_info->handle))
        if (slot->handle_info->handle == handle_info->handle && slot->function == function &&
            (slot->handle_info == handle_info || slot->called))
            return slot;
    for (size_t tries = 0; tries < ENTRY_THUNK_COUNT; tries++) {
        struct slot *slot = &slots[next_slot++ % ENTRY_THUNK_COUNT];
        if (!slot->handle_info || slot->called)
            return slot;
    }
    return NULL;
}

void *thunks_wrap(struct handle_info *handle_info, void *function)
{
    HOLD_LOCK;
    if (!slots)
        slots = calloc(ENTRY_THUNK_COUNT, sizeof *slots);
    struct slot *slot = slots ? choose_slot(handle_info, function) : NULL;
    if (slot) {
        vacate(slot);
        *slot = (struct slot){.handle_info = handle_info_hold(handle_info), .function = function};
        table_insert(&occupied, &slot->by_handle,
                     table_hash_number((uintptr_t)handle_info->handle));
        function = (void *)(entry_thunks + (slot - slots) * ENTRY_THUNK_SIZE);
    }
    return function;
}

void thunks_release(const void *handle)
{
    HOLD_LOCK;
    for (struct table_node *node = table_first(&occupied, table_hash_number((uintptr_t)handle));
         node;) {
        struct slot *slot = CONTAINER_OF(node, struct slot, by_handle);
        node = table_next(node);
        if (slot->handle_info->handle == handle)
            vacate(slot);
    }
}

jint thunks_run(JavaVM *vm, void *reserved, unsigned slot)
{
    lock_take();
    struct handle_info *handle_info = handle_info_hold(slots[slot].handle_info);
    void *function = slots[slot].function;
    slots[slot].called = true;
    lock_release();
    /* A host may close its handle and go on using a library that something else keeps mapped. */
    if (!handle_info)
        return ((jint(*)(JavaVM *, void *))function)(vm, reserved);
    jint returned = onload_run(handle_info, function, vm, reserved);
    handle_info_drop(handle_info);
    return returned;
}
