//! Part of a test body in a forked child.

use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_tests::eventually;
use rustix::process::{Pid, WaitOptions, waitpid};

/// Runs `body` in a child, and returns its answer. Panics if the child panics, crashes or hangs.
#[track_caller]
pub fn answer(body: impl FnOnce() -> u8) -> u8 {
    const PANICKED: u8 = u8::MAX;
    // SAFETY: the child uses only the library under test and the C library, which prepares for it.
    let Some(child) = Pid::from_raw(unsafe { libc::fork() }) else {
        let answer = catch_unwind(AssertUnwindSafe(body)).unwrap_or(PANICKED);
        // SAFETY: this ends the child without running the parent's exit handlers.
        unsafe { libc::_exit(answer.into()) }
    };
    let mut ended = None;
    eventually("the forked child ends", || {
        ended = waitpid(Some(child), WaitOptions::NOHANG).unwrap();
        ended.is_some()
    });
    let (_, status) = ended.unwrap();
    let answer = status.exit_status().filter(|&code| code != i32::from(PANICKED));
    answer.unwrap_or_else(|| panic!("the forked child failed: {status:?}")) as u8
}

/// The same, for a body with no answer.
#[track_caller]
pub fn run(body: impl FnOnce()) {
    answer(|| {
        body();
        0
    });
}
