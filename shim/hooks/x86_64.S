/* Implements the stubs and thunks of hooks.h for x86-64. */
#include <cet.h>

#include "shim/hooks/hooks.h"

.macro CALL_HOOK name
    sub $40, %rsp
    .cfi_adjust_cfa_offset 40
    mov %rdi, (%rsp)
    mov %rsi, 8(%rsp)
    mov %rdx, 16(%rsp)
    mov 40(%rsp), %rax
    mov %rax, 24(%rsp)
    mov %rsp, %rdi
    call hook_\name
    mov %rax, %r11
    mov (%rsp), %rdi
    mov 8(%rsp), %rsi
    mov 16(%rsp), %rdx
    mov 32(%rsp), %rax
    add $40, %rsp
    .cfi_adjust_cfa_offset -40
    test %r11, %r11
    jz 9f
    jmp *%r11
9:  ret
.endm

.macro BEGIN name
    .globl \name
    .type \name, @function
    .p2align 4
\name:
    .cfi_startproc
    _CET_ENDBR
.endm

.macro END name
    .cfi_endproc
    .size \name, . - \name
.endm

.macro HOOK name
    BEGIN \name
    CALL_HOOK \name
    END \name
.endm

    .text
#include ENTRY_HOOKS

/* dlsym jumps straight on unless the name starts with "J" or "dl", or some thread has deferred
 * work, or the real function is not yet known. */
    BEGIN dlsym
    mov linker_next_dlsym(%rip), %rax
    test %rax, %rax
    jz 1f
    test %rsi, %rsi
    jz 1f
    cmpb $0x4a, (%rsi)
    je 1f
    cmpb $0x64, (%rsi)
    jne 2f
    cmpb $0x6c, 1(%rsi)
    je 1f
2:  cmpl $0, thread_deferred_count(%rip)
    jne 1f
    jmp *%rax
1:  CALL_HOOK dlsym
    END dlsym

/* The thunks come last, so that a process that never uses them never touches their pages. */
    .hidden onload_thunks
    BEGIN onload_thunks
    .set slot, 0
    .rept ONLOAD_THUNK_COUNT
    .if slot
    _CET_ENDBR
    .endif
    mov $slot, %edx
    jmp onload_thunks_run
    .p2align 4
    .set slot, slot + 1
    .endr
    END onload_thunks

    .section .note.GNU-stack, "", @progbits
