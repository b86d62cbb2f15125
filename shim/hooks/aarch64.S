/* Implements the stubs and thunks of hooks.h for AArch64. `hint 34` is BTI C, a landing pad that
 * accepts a jump through x16. */
#include "shim/hooks/hooks.h"

.macro HOOK name
    .globl \name
    .type \name, %function
    .p2align 4
\name:
    .cfi_startproc
    hint 34
    stp x29, x30, [sp, -64]!
    .cfi_def_cfa_offset 64
    .cfi_offset x29, -64
    .cfi_offset x30, -56
    mov x29, sp
    stp x0, x1, [sp, 16]
    stp x2, x30, [sp, 32]
    add x0, sp, 16
    bl hook_\name
    mov x16, x0
    ldp x0, x1, [sp, 16]
    ldr x2, [sp, 32]
    ldr x3, [sp, 48]
    ldp x29, x30, [sp], 64
    .cfi_def_cfa_offset 0
    .cfi_restore x29
    .cfi_restore x30
    cbz x16, 1f
    br x16
1:  mov x0, x3
    ret
    .cfi_endproc
    .size \name, . - \name
.endm

    .text
#include ENTRY_HOOKS
    HOOK dlsym

    .globl onload_thunks
    .hidden onload_thunks
    .type onload_thunks, %function
    .p2align 4
onload_thunks:
    .cfi_startproc
    .set slot, 0
    .rept ONLOAD_THUNK_COUNT
    hint 34
    mov w2, slot
    b onload_thunks_run
    nop
    .set slot, slot + 1
    .endr
    .cfi_endproc
    .size onload_thunks, . - onload_thunks

    .section .note.GNU-stack, "", %progbits
