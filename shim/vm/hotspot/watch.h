/* Watching what a JNI_OnLoad asks of HotSpot, on the thread that runs it. No lock held. */
#pragma once

#include "shim/registry/active_loads.h"
#include "shim/vm/common/request.h"

/*
 * Runs `work`, which calls JNI_OnLoad and returns whether that gave a version. Failures go to the
 * trace and to `load`'s evidence. It runs unwatched if `request` or `load` is NULL, or on another
 * VM.
 */
void watch_onload(const struct request *request, struct active_load *load,
                  bool (*work)(void *context), void *context);
