/*
 * Declares what the hooks share with each other, with their assembly stubs and with the agent.
 *
 * The linker reads the return address of dlopen and dlsym to find the caller's RUNPATH, $ORIGIN,
 * namespace and RTLD_NEXT. C cannot guarantee a tail call, so these hooks are assembly stubs. A
 * stub passes its arguments and return address to hook_NAME. If that returns a function, the stub
 * jumps to it with the stack unchanged. If it returns NULL, the stub returns call->result.
 */
#pragma once

/* onload_thunks + N * ONLOAD_THUNK_SIZE is a JNI_OnLoad that calls onload_thunks_run with N. */
#define ONLOAD_THUNK_COUNT 1024
#define ONLOAD_THUNK_SIZE 16

#ifndef __ASSEMBLER__
#include <jni.h>

#include "shim/registry/handle_info.h"

struct hook_call {
    void *argument[3];
    const void *caller;
    void *result;
};

void *hook_dlopen(struct hook_call *call);
void *hook_dlmopen(struct hook_call *call);
void *hook_android_dlopen_ext(struct hook_call *call);
void *hook_dlsym(struct hook_call *call);
void *hook_dlvsym(struct hook_call *call);

/* These two hooks skip other interposers, for a caller that asked for libc's own function. */
void *hook_libc_dlopen(struct hook_call *call);
void *hook_libc_dlmopen(struct hook_call *call);

/* While the agent sets this flag, dlopen goes straight to the linker. */
extern atomic_bool hooks_pass_through;

/* The agent may set this function. It runs after each successful dlopen, with no lock held. */
extern void (*_Atomic hooks_after_open)(void);

/*
 * Returns a JNI_OnLoad that passes `function` to onload_run, at any time and on any thread. A thunk
 * that has been called may be reused. If all thunks still await their call, returns `function`,
 * whose call then goes unrecorded.
 */
void *onload_thunks_wrap(struct handle_info *handle_info, void *function);

/* Frees the thunks of a handle that has been closed. */
void onload_thunks_release(const void *handle);
jint onload_thunks_run(JavaVM *vm, void *reserved, unsigned index);
#endif
