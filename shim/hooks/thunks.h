/*
 * JNI_OnLoad wrappers for hosts that may call them at any time, on any thread. A function pointer
 * carries no data, so each wrapper is one of a fixed row of thunks. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

/*
 * A wrapper that passes `function` to onload_run. When the row is full, the oldest wrapper that
 * has been called is used again; if none has been called, `function` itself comes back.
 */
void *thunks_wrap(struct handle_info *handle_info, void *function);

/* Frees the wrappers of a handle that has been closed. */
void thunks_release(const void *handle);

/* Where the thunks go. */
jint thunks_run(JavaVM *vm, void *reserved, unsigned slot);
