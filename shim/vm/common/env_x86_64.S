/* Implements the JNI function stubs of env_table.h for x86-64. %rax is saved with the arguments,
 * because it holds the number of floating-point arguments of a variadic call. */
#include <cet.h>

#include "shim/vm/common/env_table.h"

    .text
    .globl env_stubs
    .hidden env_stubs
    .type env_stubs, @function
    .p2align 4
env_stubs:
    .cfi_startproc
    .set stub, 0
    .rept 2 * ENV_SLOTS
    _CET_ENDBR
    mov $stub, %r11d
    jmp 1f
    .p2align 4
    .set stub, stub + 1
    .endr

1:  push %rbp
    .cfi_def_cfa_offset 16
    .cfi_offset %rbp, -16
    mov %rsp, %rbp
    .cfi_def_cfa_register %rbp
    sub $ENV_CALL_SIZE, %rsp
    .set at, 0
    .irp register, rdi, rsi, rdx, rcx, r8, r9, rax
    mov %\register, at(%rsp)
    .set at, at + 8
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movq %xmm\n, ENV_FLOATS + 8 * \n(%rsp)
    .endr
    mov %r11, ENV_STUB(%rsp)
    mov %rsp, %rdi
    call env_table_enter

    /* Push the stack arguments again, reload the registers, and then jump or call. */
    mov %rsp, %r10
    mov ENV_STACK_WORDS(%r10), %rcx
    test %rcx, %rcx
    jle 3f
2:  pushq 8(%rbp, %rcx, 8)
    dec %rcx
    jnz 2b
3:  .set at, 0
    .irp register, rdi, rsi, rdx, rcx, r8, r9, rax
    mov at(%r10), %\register
    .set at, at + 8
    .endr
    .irp n, 0, 1, 2, 3, 4, 5, 6, 7
    movq ENV_FLOATS + 8 * \n(%r10), %xmm\n
    .endr
    mov ENV_TARGET(%r10), %r11
    cmpq $0, ENV_STACK_WORDS(%r10)
    jge 4f
    .cfi_remember_state
    leave
    .cfi_def_cfa %rsp, 8
    jmp *%r11

    .cfi_restore_state
4:  call *%r11
    lea -ENV_CALL_SIZE(%rbp), %rsp
    mov %rax, ENV_RESULT(%rsp)
    movq %xmm0, ENV_FLOAT_RESULT(%rsp)
    mov %rsp, %rdi
    call env_table_leave
    mov ENV_RESULT(%rsp), %rax
    movq ENV_FLOAT_RESULT(%rsp), %xmm0
    leave
    .cfi_def_cfa %rsp, 8
    ret
    .cfi_endproc
    .size env_stubs, . - env_stubs

    .section .note.GNU-stack, "", @progbits
