//! The real primitives.

pub use std::sync::Mutex;
pub use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, fence};
use std::time::{Duration, Instant};

use baton_process::timeout_of;
pub use baton_process::{PerProcess, lock};
use rustix::thread::futex::{self, Flags};

pub fn now() -> Instant {
    Instant::now()
}

/// Sleeps while `word` is `expected`. A timeout, a POSIX signal or nothing at all may end it too.
#[inline(always)]
pub fn futex_wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
    let _ = futex::wait(word, Flags::PRIVATE, expected, timeout_of(timeout).as_ref());
}

/// Wakes all who sleep on `word`.
#[inline(always)]
pub fn futex_wake(word: &AtomicU32) {
    // Waking cannot fail for a valid private word.
    let _ = futex::wake(word, Flags::PRIVATE, i32::MAX as u32);
}
