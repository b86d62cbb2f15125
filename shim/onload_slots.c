#include "shim/onload_slots.h"

#include <stdlib.h>

#include "shim/entry/entry.h"
#include "shim/lock.h"
#include "shim/onload.h"

struct slot {
    struct opening *opening; /* NULL while free */
    const void *handle;
    void *function;
    uint64_t called_at; /* in calls; 0 for never */
};

static struct slot *slots;
static size_t slots_used;
static uint64_t calls;

static struct slot *choose_slot(const struct opening *opening, const void *function)
{
    struct slot *vacant = NULL;
    struct slot *stalest = NULL;
    for (struct slot *slot = slots; slot < slots + slots_used; slot++) {
        if (!slot->opening)
            vacant = vacant ? vacant : slot;
        else if (slot->handle == opening->handle && slot->function == function &&
                 (slot->opening == opening || slot->called_at))
            return slot;
        else if (slot->called_at && (!stalest || slot->called_at < stalest->called_at))
            stalest = slot;
    }
    if (vacant)
        return vacant;
    return slots_used < ENTRY_THUNK_COUNT ? &slots[slots_used++] : stalest;
}

void *onload_slots_wrap(struct opening *opening, void *function)
{
    lock_take();
    if (!slots)
        slots = calloc(ENTRY_THUNK_COUNT, sizeof *slots);
    struct slot *slot = slots ? choose_slot(opening, function) : NULL;
    if (slot) {
        struct opening *displaced = slot->opening;
        *slot = (struct slot){opening_hold(opening), opening->handle, function, 0};
        opening_drop(displaced);
        function = (void *)(entry_thunks + (slot - slots) * ENTRY_THUNK_SIZE);
    }
    lock_release();
    return function;
}

void onload_slots_release(const void *handle)
{
    lock_take();
    for (size_t i = 0; i < slots_used; i++) {
        if (slots[i].opening && slots[i].handle == handle) {
            opening_drop(slots[i].opening);
            slots[i].opening = NULL;
        }
    }
    lock_release();
}

jint onload_from_thunk(JavaVM *vm, void *reserved, unsigned slot)
{
    lock_take();
    struct opening *opening = opening_hold(slots[slot].opening);
    void *function = slots[slot].function;
    slots[slot].called_at = ++calls;
    lock_release();
    /* A host may close its handle and go on using a library that something else keeps mapped. */
    if (!opening)
        return ((jint(*)(JavaVM *, void *))function)(vm, reserved);
    jint returned = onload_run(opening, function, vm, reserved);
    opening_drop(opening);
    return returned;
}
