//! A parker's count, for a primitive that takes only rising values.

use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};

use crate::primitives::AtomicU64;

/// A thread is passing the count on.
const BUSY: u64 = 1;
const ONE: u64 = 2;

/// A count of unparks that reaches its primitive in order, though threads race and none waits.
#[derive(Default)]
pub struct Unparks(AtomicU64);

impl Unparks {
    /// As [`Parker::unparks`](crate::Parker::unparks).
    #[inline]
    pub fn count(&self) -> u64 {
        self.0.load(Acquire) / ONE
    }

    /// Counts one more, and sees to it that `signal` gets that count or a higher one. If another
    /// thread is in `signal`, this returns at once and leaves it to that one.
    #[inline]
    pub fn raise(&self, signal: impl Fn(u64)) {
        let raised = |word| (word + ONE) | BUSY;
        let (Ok(before) | Err(before)) =
            self.0.fetch_update(AcqRel, Relaxed, |word| Some(raised(word)));
        if before & BUSY != 0 {
            return;
        }
        let mut word = raised(before);
        loop {
            signal(word / ONE);
            match self.0.compare_exchange(word, word & !BUSY, AcqRel, Acquire) {
                Ok(_) => return,
                Err(higher) => word = higher,
            }
        }
    }
}
