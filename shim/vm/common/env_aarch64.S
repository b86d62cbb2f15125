/* Implements the JNI function stubs of env_table.h for AArch64. `hint 34` is BTI C. */
#include "shim/vm/common/env_table.h"

.macro ARGUMENTS move, base
    \move x0, x1, [\base]
    \move x2, x3, [\base, 16]
    \move x4, x5, [\base, 32]
    \move x6, x7, [\base, 48]
    \move d0, d1, [\base, ENV_FLOATS]
    \move d2, d3, [\base, ENV_FLOATS + 16]
    \move d4, d5, [\base, ENV_FLOATS + 32]
    \move d6, d7, [\base, ENV_FLOATS + 48]
.endm

.macro LEAVE
    mov sp, x29
    ldp x29, x30, [sp], 16
    .cfi_def_cfa sp, 0
    .cfi_restore x29
    .cfi_restore x30
.endm

    .text
    .globl env_stubs
    .hidden env_stubs
    .type env_stubs, %function
    .p2align 4
env_stubs:
    .cfi_startproc
    .set stub, 0
    .rept 2 * ENV_SLOTS
    hint 34
    mov x9, stub
    b 1f
    nop
    .set stub, stub + 1
    .endr

1:  stp x29, x30, [sp, -16]!
    mov x29, sp
    .cfi_def_cfa x29, 16
    .cfi_offset x29, -16
    .cfi_offset x30, -8
    sub sp, sp, ENV_CALL_SIZE
    ARGUMENTS stp, sp
    str x9, [sp, ENV_STUB]
    mov x0, sp
    bl env_table_enter

    /* Push the stack arguments again, reload the registers, and then jump or call. */
    mov x9, sp
    ldr x10, [x9, ENV_STACK_WORDS]
    mov x11, x10
2:  cmp x11, 0
    b.le 3f
    add x12, x29, x11, lsl 3
    ldp x12, x13, [x12]
    stp x12, x13, [sp, -16]!
    sub x11, x11, 2
    b 2b
3:  ARGUMENTS ldp, x9
    ldr x16, [x9, ENV_TARGET]
    tbz x10, 63, 4f
    .cfi_remember_state
    LEAVE
    br x16

    .cfi_restore_state
4:  blr x16
    sub sp, x29, ENV_CALL_SIZE
    str x0, [sp, ENV_RESULT]
    str d0, [sp, ENV_FLOAT_RESULT]
    mov x0, sp
    bl env_table_leave
    ldr x0, [sp, ENV_RESULT]
    ldr d0, [sp, ENV_FLOAT_RESULT]
    LEAVE
    ret
    .cfi_endproc
    .size env_stubs, . - env_stubs

    .section .note.GNU-stack, "", %progbits
