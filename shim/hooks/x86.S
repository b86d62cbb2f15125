/* Implements the stubs and thunks of hooks.h for 32-bit x86. Each call keeps the stack aligned to
 * 16 bytes. */
#include "shim/hooks/hooks.h"

.macro HOOK name
    .globl \name
    .type \name, @function
    .hidden hook_\name
    .p2align 4
\name:
    .cfi_startproc
    sub $28, %esp
    .cfi_adjust_cfa_offset 28
    mov 32(%esp), %eax
    mov %eax, 4(%esp)
    mov 36(%esp), %eax
    mov %eax, 8(%esp)
    mov 40(%esp), %eax
    mov %eax, 12(%esp)
    mov 28(%esp), %eax
    mov %eax, 16(%esp)
    lea 4(%esp), %eax
    mov %eax, (%esp)
    call hook_\name
    mov %eax, %ecx
    mov 20(%esp), %eax
    add $28, %esp
    .cfi_adjust_cfa_offset -28
    test %ecx, %ecx
    jz 1f
    jmp *%ecx
1:  ret
    .cfi_endproc
    .size \name, . - \name
.endm

    .text
#include ENTRY_HOOKS
    HOOK dlsym

/* Calls onload_thunks_run with %eax as third argument, which means pushing all three again. */
    .hidden onload_thunks_run
    .type call_with_slot, @function
call_with_slot:
    .cfi_startproc
    push %eax
    .cfi_adjust_cfa_offset 4
    pushl 12(%esp)
    .cfi_adjust_cfa_offset 4
    pushl 12(%esp)
    .cfi_adjust_cfa_offset 4
    call onload_thunks_run
    add $12, %esp
    .cfi_adjust_cfa_offset -12
    ret
    .cfi_endproc
    .size call_with_slot, . - call_with_slot

    .globl onload_thunks
    .hidden onload_thunks
    .type onload_thunks, @function
    .p2align 4
onload_thunks:
    .cfi_startproc
    .set slot, 0
    .rept ONLOAD_THUNK_COUNT
    mov $slot, %eax
    jmp call_with_slot
    .p2align 4
    .set slot, slot + 1
    .endr
    .cfi_endproc
    .size onload_thunks, . - onload_thunks

    .section .note.GNU-stack, "", @progbits
