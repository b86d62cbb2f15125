/* Running a library's JNI_OnLoad for the VM, and recording it. Call with no lock held. */
#pragma once

#include "shim/vm/common/request.h"

/* Runs `function`, the JNI_OnLoad found through `handle_info`, unless it must not run. */
jint onload_run(struct handle_info *handle_info, void *function, JavaVM *vm, void *reserved);

/* The VM has looked for it in vain. */
void onload_record_absence(const struct handle_info *handle_info);
