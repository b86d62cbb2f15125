#include "shim/hooks/thunks.h"

#include <stdlib.h>

#include "shim/hooks/entry.h"
#include "shim/load/onload.h"
#include "shim/process/lock.h"

struct slot {
    struct table_node by_handle;
    struct opening *opening; /* NULL while vacant */
    void *function;
    bool called;
};

static struct slot *slots;
static size_t next_slot;
static struct table occupied;

static void vacate(struct slot *slot)
{
    struct opening *opening = slot->opening;
    if (opening)
        table_remove(&occupied, &slot->by_handle);
    slot->opening = NULL;
    opening_drop(opening);
}

/* The same look-up gets the same wrapper. Otherwise the row is used in a ring. */
static struct slot *choose_slot(const struct opening *opening, const void *function)
{
    EACH_WITH_HASH (struct slot, slot, by_handle, &occupied,
                    table_hash_number((uintptr_t)opening->handle))
        if (slot->opening->handle == opening->handle && slot->function == function &&
            (slot->opening == opening || slot->called))
            return slot;
    for (size_t tries = 0; tries < ENTRY_THUNK_COUNT; tries++) {
        struct slot *slot = &slots[next_slot++ % ENTRY_THUNK_COUNT];
        if (!slot->opening || slot->called)
            return slot;
    }
    return NULL;
}

void *thunks_wrap(struct opening *opening, void *function)
{
    HOLD_LOCK;
    if (!slots)
        slots = calloc(ENTRY_THUNK_COUNT, sizeof *slots);
    struct slot *slot = slots ? choose_slot(opening, function) : NULL;
    if (slot) {
        vacate(slot);
        *slot = (struct slot){.opening = opening_hold(opening), .function = function};
        table_insert(&occupied, &slot->by_handle, table_hash_number((uintptr_t)opening->handle));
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
        if (slot->opening->handle == handle)
            vacate(slot);
    }
}

jint thunks_run(JavaVM *vm, void *reserved, unsigned slot)
{
    lock_take();
    struct opening *opening = opening_hold(slots[slot].opening);
    void *function = slots[slot].function;
    slots[slot].called = true;
    lock_release();
    /* A host may close its handle and go on using a library that something else keeps mapped. */
    if (!opening)
        return ((jint(*)(JavaVM *, void *))function)(vm, reserved);
    jint returned = onload_run(opening, function, vm, reserved);
    opening_drop(opening);
    return returned;
}
