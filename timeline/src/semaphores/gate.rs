//! Keeps threads out of something that its owner is about to destroy.

use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

#[derive(Default)]
pub(super) struct Gate {
    closed: AtomicBool,
    /// Read-locked by each thread inside. It also orders `closed` for those who come after `close`.
    inside: RwLock<()>,
}

impl Gate {
    /// Runs `call` unless the gate is closed. Getting in never blocks.
    pub fn pass<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        // Only `close` can make this fail.
        let _inside = self.inside.try_read().ok()?;
        (!self.closed.load(Relaxed)).then(call)
    }

    /// Closes the gate for good, and returns when the last thread has left.
    pub fn close(&self) {
        self.closed.store(true, Relaxed);
        drop(self.inside.write());
    }
}
