/* JNI_OnLoad and JNI_OnUnload: what dlsym hands out for them. Call with no lock held. */
#pragma once

#include "shim/vm/common/request.h"

/* These stand in for dlsym(handle, ...), and leave errno and dlerror as it would. */
void *onload_look_up(void *handle);
void *onload_look_up_unload(void *handle);

/* Runs `function`, the JNI_OnLoad found through `opening`, unless it must not run; records it. */
jint onload_run(struct opening *opening, void *function, JavaVM *vm, void *reserved);

/* Adds the message of an "onload_failed_before". */
void onload_explain_failed_before(struct text *message, const char *path);
