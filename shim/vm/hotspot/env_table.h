/*
 * Seeing one thread's JNI calls, by pointing its JNIEnv at a table of stubs that pass each call on
 * unchanged. What the VM runs inside a call sees the real table. Call with no lock held.
 */
#pragma once

#include <jni.h>
#include <stdbool.h>
#include <stddef.h>

#include "shim/vm/hotspot/env_stubs.h"

#define ENV_SLOT(function) (offsetof(struct JNINativeInterface_, function) / sizeof(void *))

/* Lives on the stack of the thread that it watches. Both functions may make JNI calls. */
struct env_watcher {
    JNIEnv *env;
    void (*before)(struct env_watcher *watcher, const struct env_call *call);
    void (*after)(struct env_watcher *watcher, const struct env_call *call);

    bool in_call;
    struct env_watcher *outer;
};

/* False if the table is not HotSpot's own, or has been changed since the first watch. */
bool env_table_watch(struct env_watcher *watcher);
void env_table_release(struct env_watcher *watcher);

/* Whether the slot is one of the Call...Method functions. They come in threes: plain, V and A. */
bool env_slot_calls_java(size_t slot);
