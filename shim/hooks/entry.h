/*
 * What the assembly in this directory and the C code agree on.
 *
 * The linker reads the return address of dlopen and dlsym to learn who calls. C cannot promise a
 * tail call, so each of those hooks is a stub: it passes its arguments and return address to
 * hook_NAME, then either jumps to the function that comes back, with the stack as it found it, or
 * returns call->result if NULL comes back.
 */
#pragma once

/* entry_thunks + N * ENTRY_THUNK_SIZE is a JNI_OnLoad that calls thunks_run with N. */
#define ENTRY_THUNK_COUNT 1024
#define ENTRY_THUNK_SIZE 16

#ifndef __ASSEMBLER__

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

/* The same for a caller that holds what it takes for the C library's own function. */
void *hook_libc_dlopen(struct hook_call *call);
void *hook_libc_dlmopen(struct hook_call *call);

/*
 * Answers dlsym, or with a `version` dlvsym, if it is asked for a function that has a hook. False
 * if the real function is to answer.
 */
_Bool hook_look_up_dl_function(struct hook_call *call, const char *version);

extern const char entry_thunks[] __attribute__((visibility("hidden")));

#endif
