/* Implements the stubs and thunks of hooks.h for ARMv7. They are ARM code, so a thunk's address has
 * no Thumb bit. */
#include "shim/hooks/hooks.h"

    .syntax unified
    .arm

.macro HOOK name
    .globl \name
    .type \name, %function
    .p2align 2
\name:
    .fnstart
    .pad #8
    sub sp, sp, #8
    .save {r0-r2, lr}
    push {r0-r2, lr}
    mov r0, sp
    bl hook_\name
    movs ip, r0
    pop {r0-r2, lr}
    ldreq r0, [sp]
    add sp, sp, #8
    bxeq lr
    bx ip
    .fnend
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
    .set slot, 0
    .rept ONLOAD_THUNK_COUNT
    movw r2, #slot
    b onload_thunks_run
    .p2align 4
    .set slot, slot + 1
    .endr
    .size onload_thunks, . - onload_thunks

    .section .note.GNU-stack, "", %progbits
