//! Timeouts from 0 to 2^64 − 1.

use std::os::unix::thread::JoinHandleExt;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{Duration, Instant};
use std::{mem, ptr, thread};

use baton_tests::*;

use crate::matrix::{everywhere, on_each_driver};
use crate::{EXPIRED, SATISFIED};

/// Where a conversion to seconds, milliseconds or a signed number could overflow.
pub const LONG: [u64; 9] = [
    (1 << 32) * MS + 1,
    (1 << 31) * SECOND,
    (1 << 32) * SECOND + 1,
    (1 << 63) - 1,
    1 << 63,
    (1 << 63) + 1,
    u64::MAX - SECOND,
    u64::MAX - 1,
    u64::MAX,
];

#[test]
fn a_timeout_never_expires_early() {
    everywhere(|display| {
        let sync = display.reusable();
        for timeout in [1, 999, 1000, 50_000, MS - 1, MS + 1, 30 * MS] {
            let start = Instant::now();
            assert_eq!(sync.wait(timeout), EXPIRED);
            assert!(start.elapsed() >= Duration::from_nanos(timeout), "{timeout}");
        }
    });
}

#[test]
fn timeouts_of_seconds_keep_their_high_bits_and_their_fraction() {
    on_each_core(|| {
        let sync = Display::headless().reusable();
        let time = |timeout| {
            thread::spawn(move || {
                let start = Instant::now();
                assert_eq!(sync.wait(timeout), EXPIRED);
                assert!(start.elapsed() >= Duration::from_nanos(timeout), "{timeout}");
            })
        };
        let wraps_to_one = Sleeper::start(move || sync.wait((1 << 40) + 1));
        for waiter in [SECOND - 1, SECOND + 200 * MS].map(time) {
            waiter.join().unwrap();
        }
        sync.signal().unwrap();
        assert_eq!(wraps_to_one.join(), SATISFIED);
    });
}

#[test]
fn the_longest_timeouts_block_until_the_signal() {
    on_each_driver(|display| {
        let sync = display.reusable();
        let waiters = LONG.map(|timeout| Sleeper::start(move || sync.wait(timeout)));
        sync.signal().unwrap();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 9]);
        for timeout in [0, 1].into_iter().chain(LONG) {
            assert_eq!(sync.wait(timeout), SATISFIED);
        }
    });
}

#[test]
fn posix_signals_neither_end_a_wait_nor_restart_its_timeout() {
    static CAUGHT: AtomicU32 = AtomicU32::new(0);
    extern "C" fn count(_: i32) {
        CAUGHT.fetch_add(1, Ordering::Relaxed);
    }
    on_each_driver(|display| {
        let sync = display.reusable();
        for flags in [0, libc::SA_RESTART] {
            // SAFETY: zero is a valid `sigaction`, and the handler touches only an atomic.
            unsafe {
                let mut action: libc::sigaction = mem::zeroed();
                (action.sa_sigaction, action.sa_flags) = (count as *const () as usize, flags);
                libc::sigaction(libc::SIGUSR1, &action, ptr::null_mut());
            }
            let endless = Sleeper::start(move || sync.wait(egl::FOREVER));
            let timed = thread::spawn(move || {
                let start = Instant::now();
                (sync.wait(60 * MS), start.elapsed())
            });
            // A timeout that started again with each signal would never end.
            eventually("the timeout expires", || {
                for thread in [endless.thread.as_pthread_t(), timed.as_pthread_t()] {
                    // SAFETY: neither thread has been joined.
                    unsafe { libc::pthread_kill(thread, libc::SIGUSR1) };
                }
                timed.is_finished()
            });
            let (result, took) = timed.join().unwrap();
            assert_eq!(result, EXPIRED);
            assert!(took >= Duration::from_millis(60));
            endless.assert_blocked();
            assert!(CAUGHT.swap(0, Ordering::Relaxed) > 0);
            sync.signal().and_then(|()| sync.unsignal()).unwrap();
            assert_eq!(endless.join(), SATISFIED);
        }
    });
}

/// A test may not set the clock, so this asks the kernel which clock the sleeper has named.
#[test]
fn a_timed_sleep_is_not_on_the_wall_clock() {
    on_each_core(|| {
        let sync = Display::headless().reusable();
        let waiter = Sleeper::start(move || sync.wait(1000 * SECOND));
        let mut operation = None;
        eventually("the waiter is in a futex call", || {
            let call = std::fs::read_to_string(format!("/proc/self/task/{}/syscall", waiter.id));
            let call = call.unwrap();
            operation = call.split(" 0x").nth(2).and_then(|op| i32::from_str_radix(op, 16).ok());
            operation.is_some()
        });
        assert_eq!(operation.unwrap() & libc::FUTEX_CLOCK_REALTIME, 0);
    });
}
