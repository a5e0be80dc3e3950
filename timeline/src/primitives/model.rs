//! The primitives as loom sees them.

use std::cell::Cell;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use loom::sync::Condvar;
pub use loom::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, fence};
pub use loom::sync::{Mutex, MutexGuard};

loom::lazy_static! {
    static ref KERNEL: (Mutex<()>, Condvar) = Default::default();
}

loom::thread_local! {
    /// A thread's time only moves when it sleeps, which keeps each run of a model repeatable.
    static NOW: Cell<Instant> = Cell::new(Instant::now());
}

pub fn now() -> Instant {
    NOW.with(Cell::get)
}

/// A timed sleep always lasts to its end; loom tries what the others can do meanwhile.
pub fn futex_wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
    let queue = KERNEL.0.lock().unwrap();
    match timeout {
        _ if word.load(Ordering::Relaxed) != expected => {}
        Some(timeout) => NOW.with(|now| now.set(now.get() + timeout)),
        None => drop(KERNEL.1.wait(queue)),
    }
}

pub fn futex_wake(_word: &AtomicU32) {
    let _queue = KERNEL.0.lock().unwrap();
    KERNEL.1.notify_all();
}

/// A mutex of loom's, or one of the standard library's in code that no model reaches.
pub trait Lock {
    type Guard<'a>
    where
        Self: 'a;

    fn guard(&self) -> Self::Guard<'_>;
}

impl<T> Lock for Mutex<T> {
    type Guard<'a>
        = MutexGuard<'a, T>
    where
        T: 'a;

    fn guard(&self) -> Self::Guard<'_> {
        self.lock().unwrap()
    }
}

impl<T> Lock for std::sync::Mutex<T> {
    type Guard<'a>
        = std::sync::MutexGuard<'a, T>
    where
        T: 'a;

    fn guard(&self) -> Self::Guard<'_> {
        self.lock().unwrap()
    }
}

/// Locks `mutex`.
pub fn lock<L: Lock>(mutex: &L) -> L::Guard<'_> {
    mutex.guard()
}
