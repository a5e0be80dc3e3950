//! The primitives as loom sees them.

use std::cell::Cell;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

pub use loom::sync::Mutex;
pub use loom::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, fence};
use loom::sync::{Condvar, MutexGuard};
use loom::thread::ThreadId;

loom::lazy_static! {
    /// The threads that sleep, each with the address of its futex.
    static ref KERNEL: (Mutex<Vec<(usize, ThreadId)>>, Condvar) = Default::default();
    static ref RUN: u64 = RUNS.fetch_add(1, Ordering::Relaxed);
}

static RUNS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

loom::thread_local! {
    /// A thread's time only moves when it sleeps, which keeps each run of a model repeatable.
    static NOW: Cell<Instant> = Cell::new(Instant::now());
}

pub fn now() -> Instant {
    NOW.with(Cell::get)
}

/// A timed sleep always lasts to its end; loom tries what the others can do meanwhile.
pub fn futex_wait(word: &AtomicU32, expected: u32, timeout: Option<Duration>) {
    let mut queue = KERNEL.0.lock().unwrap();
    match timeout {
        _ if word.load(Ordering::Relaxed) != expected => {}
        Some(timeout) => NOW.with(|now| now.set(now.get() + timeout)),
        None => {
            let sleeper = (std::ptr::from_ref(word).addr(), loom::thread::current().id());
            queue.push(sleeper);
            // A spurious return would hide a wake-up that has gone to another word.
            while queue.contains(&sleeper) {
                queue = KERNEL.1.wait(queue).unwrap();
            }
        }
    }
}

pub fn futex_wake(word: &AtomicU32) {
    let mut queue = KERNEL.0.lock().unwrap();
    queue.retain(|&(address, _)| address != std::ptr::from_ref(word).addr());
    KERNEL.1.notify_all();
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap()
}

/// Each run of a model is a new process. The lock is not loom's, so it orders nothing in a model.
pub struct PerProcess<T: 'static>(std::sync::Mutex<Option<(u64, &'static T)>>);

impl<T: Default> PerProcess<T> {
    pub const fn new() -> Self {
        Self(std::sync::Mutex::new(None))
    }

    pub fn get(&self) -> &T {
        let (run, mut latest) = (*RUN, self.0.lock().unwrap());
        latest.take_if(|(made_in, _)| *made_in != run);
        latest.get_or_insert_with(|| (run, Box::leak(Box::default()))).1
    }
}
