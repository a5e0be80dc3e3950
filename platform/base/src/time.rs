//! The kernel's clocks.

use std::time::Duration;

/// The time on the clock `id`, if the kernel has it.
pub fn time_on(id: libc::clockid_t) -> Option<Duration> {
    let mut time = std::mem::MaybeUninit::uninit();
    // SAFETY: `clock_gettime` takes any number, and fills `time` when it succeeds.
    let time =
        unsafe { (libc::clock_gettime(id, time.as_mut_ptr()) == 0).then(|| time.assume_init()) }?;
    Some(Duration::new(time.tv_sec.try_into().ok()?, time.tv_nsec as u32))
}
