/* The stubs of entry.h for ARMv7. They are ARM code, so a thunk's address has no Thumb bit. */
#include "shim/hooks/entry.h"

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

    .globl entry_thunks
    .hidden entry_thunks
    .type entry_thunks, %function
    .p2align 4
entry_thunks:
    .set slot, 0
    .rept ENTRY_THUNK_COUNT
    movw r2, #slot
    b thunks_run
    .p2align 4
    .set slot, slot + 1
    .endr
    .size entry_thunks, . - entry_thunks

    .section .note.GNU-stack, "", %progbits
