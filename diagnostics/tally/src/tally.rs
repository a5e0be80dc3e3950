//! One process's counts.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::histogram::Histogram;
use crate::table::{Table, Text};

/// One process's counts. It has only atomics, and the same layout at either pointer width.
#[repr(C)]
pub struct Tally {
    pub(crate) magic: AtomicU64,
    /// The process's ID.
    pub process: AtomicU32,
    /// The process's name.
    pub program: Text<60>,
    /// How many swaps have succeeded.
    pub frames: AtomicU64,
    /// From the end of one swap to the end of the same surface's next.
    pub frame_times: Histogram,
    /// By the call's name.
    pub calls: Table<Calls, 40, 32>,
    /// By their kind and the place that makes them.
    pub syncs: Table<Syncs, 240, 512>,
}

/// The calls of one kind that may have blocked.
#[repr(C)]
pub struct Calls {
    count: AtomicU64,
    /// In nanoseconds, as is the next.
    total: AtomicU64,
    longest: AtomicU64,
}

/// The syncs that one place has made.
#[repr(C)]
pub struct Syncs {
    /// How many there have been.
    pub made: AtomicU64,
    /// How many of them the program has not destroyed.
    pub left: AtomicU64,
}

impl Calls {
    /// Counts a call that took `time`.
    pub fn add(&self, time: Duration) {
        self.count.fetch_add(1, Relaxed);
        self.total.fetch_add(time.as_nanos() as u64, Relaxed);
        self.longest.fetch_max(time.as_nanos() as u64, Relaxed);
    }

    /// How many there have been.
    pub fn count(&self) -> u64 {
        self.count.load(Relaxed)
    }

    /// The time that all took.
    pub fn total(&self) -> Duration {
        Duration::from_nanos(self.total.load(Relaxed))
    }

    /// The longest time that one took.
    pub fn longest(&self) -> Duration {
        Duration::from_nanos(self.longest.load(Relaxed))
    }
}
