/*
 * The ART adapter. From Android 7 every System.load and System.loadLibrary reaches JVM_NativeLoad,
 * which the Android build exports. Call with no lock held.
 */
#ifndef SHIM_VM_ART_H
#define SHIM_VM_ART_H

#include "shim/vm/request.h"

/* Whether the VM's loads come through this adapter. */
bool art_is_running(void);

/* Records a load that ART decided without the linker. `error` is its text; NULL for success. */
void art_record_own_decision(const struct request *request, const char *error, uint64_t started);

#endif
