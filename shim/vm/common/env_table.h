/*
 * Intercepts one thread's JNI calls, by pointing its JNIEnv at a table of stubs that pass each call
 * on unchanged. During a call the JNIEnv points at the real table again, so the JNI calls of code
 * that the VM runs meanwhile are not seen. Call with no lock held.
 */
#pragma once

/*
 * env_ARCH.S has two rows of ENV_SLOTS stubs, one for each slot of the JNI function table. A stub
 * saves its arguments in a struct env_call, and calls env_table_enter. It then either jumps to
 * `target`, or calls `target` followed by env_table_leave.
 */
#define ENV_SLOTS 256
#define ENV_STUB_SIZE 16

/* The assembly needs the offsets and size of struct env_call. */
#define ENV_FLOATS 64
#define ENV_STUB 128
#define ENV_TARGET 136
#define ENV_STACK_WORDS 144
#define ENV_RESULT 152
#define ENV_FLOAT_RESULT 160
#define ENV_CALL_SIZE 176

#ifndef __ASSEMBLER__
#include <jni.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The JDK's jni.h and Android's name the function table's type differently, hence __typeof__. */
#define ENV_SLOT(function) (offsetof(__typeof__(*(JNIEnv)NULL), function) / sizeof(void *))
#define ENV_SLOTS_IN_EVERY_VM (ENV_SLOT(GetObjectRefType) + 1)

struct env_call {
    uintptr_t arguments[8];
    uint64_t floats[8];
    uint64_t stub; /* the stub's index, which in the first row equals the slot */
    void *target;
    int64_t stack_words; /* how many stack arguments to copy, always even; negative to jump */
    uintptr_t result;
    uint64_t float_result;
    uint64_t padding;
};

void env_table_enter(struct env_call *call);
void env_table_leave(struct env_call *call);

/* An observer must live on the stack of the thread that it observes. Its callbacks may use JNI. */
struct env_observer {
    JNIEnv *env;
    void (*before)(struct env_observer *observer, const struct env_call *call);
    void (*after)(struct env_observer *observer, const struct env_call *call);

    bool in_call;
    struct env_observer *outer;
};

/* Starts to intercept. Returns false if this processor has no stubs, if the table is not that of
 * HotSpot or ART, or if the table has changed since the first call, as when an agent hooks it. */
bool env_table_intercept(struct env_observer *observer);
void env_table_restore(struct env_observer *observer);

/* Returns whether `slot` holds a Call...Method function. These come in threes: plain, V and A. */
bool env_table_slot_calls_java(size_t slot);
#endif
