/*
 * What env_ARCH.S and env_table.c agree on. A stub stands for one function of JNI's table, whatever
 * its arguments: it saves them, asks env_table_enter where to go, and jumps there, or calls that
 * and then env_table_leave. There are two rows of stubs, each with one for every slot.
 */
#pragma once

#define ENV_SLOTS 256
#define ENV_STUB_SIZE 16

/* The offsets in struct env_call. */
#define ENV_FLOATS 64
#define ENV_STUB 128
#define ENV_TARGET 136
#define ENV_STACK_WORDS 144
#define ENV_RESULT 152
#define ENV_FLOAT_RESULT 160
#define ENV_CALL_SIZE 176

#ifndef __ASSEMBLER__
#include <stdint.h>

struct env_call {
    uintptr_t arguments[8];
    uint64_t floats[8];
    uint64_t stub; /* its number; in the first row, the slot */
    void *target;
    int64_t stack_words; /* to copy for the call, an even number; negative for a jump */
    uintptr_t result;
    uint64_t float_result;
    uint64_t padding;
};

/* Absent on the processors that have no such file. */
extern const char env_stubs[] __attribute__((weak, visibility("hidden")));

void env_table_enter(struct env_call *call);
void env_table_leave(struct env_call *call);
#endif
