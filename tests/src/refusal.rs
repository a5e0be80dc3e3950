//! Making the kernel seem older, for this thread and those that it starts later.

use std::mem::offset_of;

use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_K, BPF_LD, BPF_RET, BPF_W, seccomp_data, sock_filter};

/// Has a system call fail with `ENOSYS`.
pub fn refuse_system_call(number: libc::c_long) {
    refuse(&[(offset_of!(seccomp_data, nr), number as u32)], libc::ENOSYS);
}

/// Has an `ioctl` request fail with `ENOTTY`.
pub fn refuse_ioctl(request: u32) {
    let number = (offset_of!(seccomp_data, nr), libc::SYS_ioctl as u32);
    refuse(&[number, (offset_of!(seccomp_data, args) + size_of::<u64>(), request)], libc::ENOTTY);
}

/// Fails each call whose description has these words at these offsets.
fn refuse(words: &[(usize, u32)], error: i32) {
    let step = |code: u32, k, jf| sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = Vec::new();
    for (index, &(offset, word)) in words.iter().enumerate() {
        let to_the_last = 2 * (words.len() - index) as u8 - 1;
        steps.push(step(BPF_LD | BPF_W | BPF_ABS, offset as u32, 0));
        steps.push(step(BPF_JMP | BPF_JEQ | BPF_K, word, to_the_last));
    }
    steps.push(step(BPF_RET, libc::SECCOMP_RET_ERRNO | error as u32, 0));
    steps.push(step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0));
    let program = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    rustix::thread::set_no_new_privs(true).unwrap();
    // SAFETY: the kernel copies the program.
    assert_eq!(
        unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) },
        0
    );
}
