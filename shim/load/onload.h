/* Runs a library's JNI_OnLoad on behalf of the VM, and records it. Call with no lock held. */
#pragma once

#include "shim/vm/common/request.h"

/* Calls the library's JNI_OnLoad, unless it was refused or has run. Returns the result for the VM.
 */
jint onload_run(struct handle_info *info, void *function, JavaVM *vm, void *reserved);

/* Records that the VM looked up JNI_OnLoad and the library has none. */
void onload_record_absence(const struct handle_info *info);
