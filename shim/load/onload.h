/* Runs a library's JNI_OnLoad on behalf of the VM, and records it. Call with no lock held. */
#pragma once

#include "shim/vm/common/request.h"

/* Calls JNI_OnLoad, unless it has run or the library was refused. Returns the VM's result. */
jint onload_run(struct handle_info *info, void *function, JavaVM *vm, void *reserved);

/* Records that the VM looked up JNI_OnLoad and the library has none. */
void onload_record_absence(const struct handle_info *info);
