//! The host core: sleepers sleep on a futex.

use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use rustix::thread::futex::{self, Flags, Timespec};

use super::Bell;
use crate::deadline::Deadline;
use crate::watch::Watcher;

/// Fits the 32-bit seconds of older kernels.
const LONGEST_SLEEP: Duration = Duration::from_secs(1 << 30);

#[derive(Default)]
pub(super) struct Futex(AtomicU32);

impl Watcher for Futex {
    fn signaled(&self, _failed: bool) {
        self.0.fetch_add(1, Ordering::Release);
        // Waking cannot fail for a valid private word.
        let _ = futex::wake(&self.0, Flags::PRIVATE, 1);
    }
}

impl Bell for Futex {
    fn rings(&self) -> u64 {
        self.0.load(Ordering::Acquire).into()
    }

    fn sleep(&self, rings: u64, deadline: Deadline) -> bool {
        let left = deadline.remaining().map(|left| left.min(LONGEST_SLEEP));
        let timeout = left.and_then(|left| Timespec::try_from(left).ok());
        // A changed count, a timeout and a POSIX signal all just send the caller round its loop.
        let _ = futex::wait(&self.0, Flags::PRIVATE, rings as u32, timeout.as_ref());
        true
    }
}
