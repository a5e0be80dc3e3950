//! The short spin before a sleep, and its back-off.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::deadline::Deadline;

/// Long enough to outlast the wake-up of a partner that had gone to sleep. Otherwise two threads
/// that once slept would never find back to spinning.
const BUDGET: Duration = Duration::from_micros(60);
/// A thread whose spins keep failing spins in full once in this many waits. If its partner shares
/// its CPU, each such spin holds the partner up, so they must be too rare for a 99th percentile.
const MOST_SKIPPED: u32 = 2048;
/// In between it makes brief spins, which find a partner that has got a CPU of its own and wakes
/// promptly. One costs about as much as a sleep.
const BRIEF: Duration = Duration::from_micros(8);
const WAITS_PER_BRIEF_SPIN: u32 = 64;
const LOOKS_PER_CLOCK_READ: u32 = 8;

#[derive(Clone, Copy)]
struct BackOff {
    /// Waits until the next full spin.
    skip: u32,
    /// What `skip` becomes if the next full spin fails.
    penalty: u32,
}

thread_local! {
    static BACK_OFF: Cell<BackOff> = const { Cell::new(BackOff { skip: 0, penalty: 0 }) };
}

/// Spins briefly if that has been paying off for this thread. Returns whether `done` became true.
pub fn spin_until(deadline: Deadline, done: impl Fn() -> bool) -> bool {
    let BackOff { skip, penalty } = BACK_OFF.get();
    BACK_OFF.set(BackOff { skip: skip.saturating_sub(1), penalty });
    if skip % WAITS_PER_BRIEF_SPIN != 0 || cfg!(loom) || !has_second_cpu() {
        return false;
    }
    let budget = deadline.remaining_up_to(if skip == 0 { BUDGET } else { BRIEF });
    let start = Instant::now();
    while start.elapsed() < budget {
        for _ in 0..LOOKS_PER_CLOCK_READ {
            if done() {
                // Halved, not cleared: one lucky spin among many long waits earns little.
                BACK_OFF.set(BackOff { skip: 0, penalty: penalty / 2 });
                return true;
            }
            std::hint::spin_loop();
        }
    }
    // A timeout of zero allows no spin, and so says nothing about the next one.
    if skip == 0 && !budget.is_zero() {
        BACK_OFF.set(BackOff { skip: penalty, penalty: (penalty * 8 + 1).min(MOST_SKIPPED) });
    }
    false
}

/// Whether the signaling thread can run while this one spins. Only the first call asks the kernel.
pub fn has_second_cpu() -> bool {
    static CPUS: AtomicU32 = AtomicU32::new(0);
    if CPUS.load(Relaxed) == 0 {
        // The main thread's set, since a pipeline may pin each worker to a CPU of its own.
        let cpus = rustix::thread::sched_getaffinity(Some(rustix::process::getpid()));
        CPUS.store(cpus.map_or(1, |cpus| cpus.count()), Relaxed);
    }
    CPUS.load(Relaxed) > 1
}
