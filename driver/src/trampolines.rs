//! Functions that stand in for any GL function. Each asks a handler where to go, and jumps there with
//! the caller's arguments, whatever their types. Rust can only promise that in assembly.
//!
//! They are part of the library's code, so no memory has to be made executable.

use std::sync::OnceLock;

use crate::library::loading::Proc;

/// More than libGLdispatch has names: about 3,400 of its own, and 4,096 that programs add.
pub const COUNT: usize = 8192;

/// Whether this processor has trampolines.
pub const EXIST: bool = cfg!(any(
    target_arch = "x86_64",
    target_arch = "aarch64",
    all(target_arch = "arm", target_abi = "eabihf")
));

/// The bytes from one trampoline to the next.
const SIZE: usize = if cfg!(target_arch = "x86_64") { 12 } else { 8 };

/// Gives the function to jump to, for the number of a trampoline. It must not unwind.
pub type Handler = fn(usize) -> Proc;

static HANDLER: OnceLock<Handler> = OnceLock::new();

/// The trampoline with this number. They all have the `handler` of the first call.
pub fn address(number: usize, handler: Handler) -> Option<Proc> {
    HANDLER.get_or_init(|| handler);
    (EXIST && number < COUNT).then(|| (all as Proc).wrapping_byte_add(number * SIZE))
}

extern "C" fn target(trampoline: usize) -> Proc {
    // The address of a Thumb function is one more than that of its code.
    let number = (trampoline + 1 - all as Proc as usize) / SIZE;
    HANDLER.get().map_or(std::ptr::null(), |handler| handler(number))
}

// Each trampoline puts its own address into a register that carries no argument, and goes to the
// common part. That has unwind tables, so that a stall report finds the caller.
// SAFETY: each form keeps the stack aligned, and restores it, the return address and every register that
// can hold an argument of a GL function. None of those is variadic, or takes or returns a structure.
#[unsafe(naked)]
unsafe extern "C" fn all() {
    #[cfg(target_arch = "x86_64")]
    std::arch::naked_asm!(
        ".cfi_startproc",
        ".rept {count}",
        "lea r11, [rip - 7]",
        // A jump, spelled out since the assembler would shorten the last few.
        ".byte 0xe9; .long 2f - . - 4",
        ".endr",
        "2: sub rsp, 120; .cfi_adjust_cfa_offset 120",
        "mov [rsp], rdi; mov [rsp + 8], rsi; mov [rsp + 16], rdx",
        "mov [rsp + 24], rcx; mov [rsp + 32], r8; mov [rsp + 40], r9",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "movq [rsp + 48 + 8 * \\n], xmm\\n",
        ".endr",
        "mov rdi, r11",
        "call {target}",
        "mov rdi, [rsp]; mov rsi, [rsp + 8]; mov rdx, [rsp + 16]",
        "mov rcx, [rsp + 24]; mov r8, [rsp + 32]; mov r9, [rsp + 40]",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "movq xmm\\n, [rsp + 48 + 8 * \\n]",
        ".endr",
        "add rsp, 120; .cfi_adjust_cfa_offset -120",
        "jmp rax",
        ".cfi_endproc",
        count = const COUNT,
        target = sym target,
    );
    #[cfg(target_arch = "aarch64")]
    std::arch::naked_asm!(
        ".cfi_startproc",
        ".rept {count}",
        "adr x16, .",
        "b 2f",
        ".endr",
        "2: stp x29, x30, [sp, #-144]!",
        ".cfi_def_cfa_offset 144; .cfi_offset x29, -144; .cfi_offset x30, -136",
        "mov x29, sp",
        "stp x0, x1, [sp, #16]; stp x2, x3, [sp, #32]; stp x4, x5, [sp, #48]; stp x6, x7, [sp, #64]",
        "stp d0, d1, [sp, #80]; stp d2, d3, [sp, #96]; stp d4, d5, [sp, #112]; stp d6, d7, [sp, #128]",
        "mov x0, x16",
        "bl {target}",
        "mov x16, x0",
        "ldp x0, x1, [sp, #16]; ldp x2, x3, [sp, #32]; ldp x4, x5, [sp, #48]; ldp x6, x7, [sp, #64]",
        "ldp d0, d1, [sp, #80]; ldp d2, d3, [sp, #96]; ldp d4, d5, [sp, #112]; ldp d6, d7, [sp, #128]",
        "ldp x29, x30, [sp], #144",
        ".cfi_def_cfa_offset 0; .cfi_restore x29; .cfi_restore x30",
        "br x16",
        ".cfi_endproc",
        count = const COUNT,
        target = sym target,
    );
    #[cfg(all(target_arch = "arm", target_abi = "eabihf"))]
    std::arch::naked_asm!(
        ".fpu vfpv2",
        ".fnstart",
        ".rept {count}",
        "3: adr r12, 3b",
        "b 2f",
        // Thumb has a shorter branch.
        ".balign 4",
        ".endr",
        "2: push {{r0-r4, lr}}; .save {{r0-r4, lr}}",
        "vpush {{d0-d7}}; .pad #64",
        "mov r0, r12",
        "bl {target}",
        "mov r12, r0",
        "vpop {{d0-d7}}",
        "pop {{r0-r4, lr}}",
        "bx r12",
        ".fnend",
        count = const COUNT,
        target = sym target,
    );
    #[cfg(not(any(
        target_arch = "x86_64",
        target_arch = "aarch64",
        all(target_arch = "arm", target_abi = "eabihf")
    )))]
    std::arch::naked_asm!("/* {target} */", target = sym target);
}
