//! The host core: sleepers sleep on a futex.

use std::sync::atomic::Ordering;

use super::Bell;
use crate::deadline::Deadline;
use crate::primitives::{AtomicU32, futex_wait, futex_wake};
use crate::watch::Watcher;

#[derive(Default)]
pub(super) struct Futex(AtomicU32);

impl Watcher for Futex {
    fn signaled(&self, _failed: bool) {
        // Release, with the Acquire below: whoever counts this ring also sees its signal.
        self.0.fetch_add(1, Ordering::Release);
        futex_wake(&self.0);
    }
}

impl Bell for Futex {
    fn rings(&self) -> u64 {
        self.0.load(Ordering::Acquire).into()
    }

    fn sleep(&self, rings: u64, deadline: Deadline) -> bool {
        futex_wait(&self.0, rings as u32, deadline.remaining());
        true
    }
}
