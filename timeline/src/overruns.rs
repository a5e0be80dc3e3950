//! Finding the sleeps that a parker's primitive has let overrun, with one timer for all.
//!
//! Times are numbers on any one monotonic scale.

use std::sync::atomic::Ordering::{AcqRel, Relaxed};

use crate::primitives::AtomicU64;

const NEVER: u64 = u64::MAX;

/// The time at which one parker's sleep is late.
pub struct Due(AtomicU64);

/// The time that the timer is set for. A sleep that is due later need not touch the timer.
pub struct Overruns(AtomicU64);

impl Default for Due {
    fn default() -> Self {
        Self(AtomicU64::new(NEVER))
    }
}

impl Default for Overruns {
    fn default() -> Self {
        Self(AtomicU64::new(NEVER))
    }
}

impl Overruns {
    /// Runs `sleep`, which is late from `time` on. `set_timer` asks for a [`sweep`](Self::sweep) by
    /// the time that it gets.
    #[inline]
    pub fn during(&self, due: &Due, time: u64, set_timer: impl FnOnce(u64), sleep: impl FnOnce()) {
        due.0.store(time, Relaxed);
        self.look_by(time, set_timer);
        sleep();
        due.0.store(NEVER, Relaxed);
    }

    /// Returns the parkers that are late by `now`, and sets the timer for the others.
    pub fn sweep<P>(
        &self,
        now: u64,
        parkers: impl FnOnce() -> Vec<P>,
        due: impl Fn(&P) -> &Due,
        set_timer: impl FnOnce(u64),
    ) -> Vec<P> {
        // With the swap in `look_by`: either this finds a sleep, or that finds the timer unset.
        self.0.swap(NEVER, AcqRel);
        let (mut late, mut next) = (Vec::new(), NEVER);
        for parker in parkers() {
            match due(&parker).0.load(Relaxed) {
                time if time <= now => late.push(parker),
                time => next = next.min(time),
            }
        }
        self.look_by(next, set_timer);
        late
    }

    #[inline]
    fn look_by(&self, time: u64, set_timer: impl FnOnce(u64)) {
        if self.0.fetch_min(time, AcqRel) > time {
            set_timer(time);
        }
    }
}
