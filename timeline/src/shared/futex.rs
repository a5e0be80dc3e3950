//! Sleeping on a word of a shared page.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use rustix::thread::futex::{self, Flags, Timespec};

/// The lowest bit of a page's state: someone may be asleep on it. Whoever clears the bit wakes
/// them all, so a sleeper that dies costs one needless wake-up and no more.
pub(super) const SLEEPERS: u32 = 1;

/// Sleeps for at most `timeout`, unless `word` no longer holds `seen`. May return early.
pub(super) fn sleep(word: &AtomicU32, seen: u32, timeout: Duration) {
    if word.compare_exchange(seen, seen | SLEEPERS, Relaxed, Relaxed).is_ok() {
        let timeout = Timespec::try_from(timeout).unwrap_or_default();
        // A changed word, a timeout and a POSIX signal all just send the caller round its loop.
        let _ = futex::wait(word, Flags::empty(), seen | SLEEPERS, Some(&timeout));
    }
}

/// Wakes the sleepers of every process.
pub(super) fn wake_all(word: &AtomicU32) {
    // Waking cannot fail for a mapped word.
    let _ = futex::wake(word, Flags::empty(), i32::MAX as u32);
}
