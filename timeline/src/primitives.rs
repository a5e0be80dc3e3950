//! The atomics and locks that timelines are built from.
//!
//! The locks are the standard library's. They keep their whole state in one word, where
//! `parking_lot` queues threads in a global table that a forked child would inherit half-updated.

pub(crate) use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize};
pub(crate) use std::sync::{Mutex, MutexGuard};

/// Locks `mutex`, also after a panic that an entry point caught while it was held.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
