/* Monitors the JNI calls that a JNI_OnLoad makes, to explain why it fails, hangs or
 * crashes. Call with no lock held. */
#pragma once

#include "shim/registry/active_loads.h"
#include "shim/vm/common/request.h"

/*
 * Runs `work`, which calls JNI_OnLoad and returns whether that gave a version. Failed lookups go to
 * the trace and to `load->evidence`. If `request` or `load` is NULL, or the VM is not HotSpot or
 * ART, `work` runs unmonitored.
 */
void onload_monitor_run(const struct request *request, struct active_load *load,
                        bool (*work)(void *context), void *context);
