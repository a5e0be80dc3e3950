//! Takes system calls away from the test's own process, as an old kernel or a sandbox would.

use std::mem::offset_of;

use libc::{
    BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, SECCOMP_RET_ALLOW, SECCOMP_RET_ERRNO,
    c_long, seccomp_data, sock_filter,
};

const CALL: usize = offset_of!(seccomp_data, nr);
const SECOND_ARGUMENT: usize = offset_of!(seccomp_data, args) + size_of::<u64>();

/// From now on `call` fails with `ENOSYS` in this thread, and in all that it starts.
pub fn remove(call: c_long) {
    filter(&[(CALL, call as u32)], SECCOMP_RET_ERRNO | libc::ENOSYS as u32, SECCOMP_RET_ALLOW);
}

/// The same for one request of `ioctl`, which fails with `ENOTTY`.
pub fn remove_ioctl(request: u32) {
    let words = [(CALL, libc::SYS_ioctl as u32), (SECOND_ARGUMENT, request)];
    filter(&words, SECCOMP_RET_ERRNO | libc::ENOTTY as u32, SECCOMP_RET_ALLOW);
}

/// From now on any system call but exiting kills the process.
pub fn forbid_system_calls() {
    let exit = (CALL, libc::SYS_exit_group as u32);
    filter(&[exit], SECCOMP_RET_ALLOW, libc::SECCOMP_RET_KILL_PROCESS);
}

/// `words` are offsets in the description of a call, and what must stand there.
fn filter(words: &[(usize, u32)], if_equal: u32, otherwise: u32) {
    let step = |code: u32, jf, k| sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = Vec::new();
    for (index, &(offset, word)) in words.iter().enumerate() {
        let to_the_last = 2 * (words.len() - index) as u8 - 1;
        steps.push(step(BPF_LD | BPF_W | BPF_ABS, 0, offset as u32));
        steps.push(step(BPF_JMP | BPF_JEQ | BPF_K, to_the_last, word));
    }
    steps.extend([if_equal, otherwise].map(|action| step(BPF_RET | BPF_K, 0, action)));
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // Freeing it could take a system call.
    std::mem::forget(steps);
    rustix::thread::set_no_new_privs(true).unwrap();
    let mode = libc::c_ulong::from(libc::SECCOMP_MODE_FILTER);
    // SAFETY: the program is valid, and the kernel copies it.
    assert_eq!(unsafe { libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const program) }, 0);
}
