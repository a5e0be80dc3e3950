//! What is, and what is not, the death of a keyed mutex's owner.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::thread;
use std::time::{Duration, Instant};

use baton_tests::{Sleeper, egl, isolated};
use rustix::process::{Pid, Signal, kill_process};

use crate::fork::{fork, fork_into_namespace, join, sleep_for_ever};
use crate::keyed_mutex::{ABANDONED, ACQUIRED, FOREVER, KeyedMutex, TIMED_OUT};
use crate::{page, sandbox};

/// Starts a process that acquires the mutex, and goes on with `rest` when the returned line is
/// written to.
fn owner_process(
    start: fn(&dyn Fn()) -> Pid,
    descriptor: &OwnedFd,
    rest: impl Fn(KeyedMutex),
) -> (Pid, UnixStream) {
    let (mut line, theirs) = UnixStream::pair().unwrap();
    let owner = start(&|| {
        let mutex = KeyedMutex::owner(descriptor);
        (&theirs).write_all(b"x").unwrap();
        (&theirs).read_exact(&mut [0]).unwrap();
        rest(mutex);
    });
    drop(theirs);
    line.read_exact(&mut [0]).expect("the owner has acquired");
    (owner, line)
}

fn plain(body: &dyn Fn()) -> Pid {
    fork(body)
}

fn die() {
    kill_process(rustix::process::getpid(), Signal::KILL).unwrap();
}

/// A busy machine can make one attempt late, but cannot make a slow library early.
pub fn assert_within_100_ms(attempt: impl FnMut() -> Duration) {
    let mut delays = std::iter::repeat_with(attempt).take(10);
    assert!(delays.any(|delay| delay.as_millis() < 100), "every attempt took longer than 100 ms");
}

/// The owner is never reaped, so in each case it stays a zombie whose PID exists.
fn waiters_fail_within_100_ms_of(end: impl Fn(KeyedMutex)) {
    assert_within_100_ms(|| {
        let descriptor = KeyedMutex::create();
        let (_, mut line) = owner_process(plain, &descriptor, &end);
        let waiters = [0, 1].map(|key| {
            let mutex = KeyedMutex::open(&descriptor);
            Sleeper::start(move || (mutex.acquire(key, FOREVER), Instant::now()))
        });
        let start = Instant::now();
        line.write_all(b"x").unwrap();
        let ends = waiters.map(Sleeper::join);
        assert!(ends.iter().all(|(result, _)| *result == ABANDONED));
        ends[0].1.max(ends[1].1) - start
    });
}

#[test]
fn kill_is_noticed() {
    isolated(|| waiters_fail_within_100_ms_of(|_| die()));
}

#[test]
fn exit_is_noticed() {
    isolated(|| waiters_fail_within_100_ms_of(|_| {}));
}

#[test]
fn exec_is_noticed() {
    isolated(|| waiters_fail_within_100_ms_of(|_| drop(Command::new("sleep").arg("60").exec())));
}

#[test]
fn death_is_noticed_while_a_forked_child_lives_on() {
    isolated(|| {
        waiters_fail_within_100_ms_of(|_| {
            fork(sleep_for_ever);
            die();
        })
    });
}

#[test]
fn fork_that_races_an_open_inherits_no_sign_of_life() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let cycle = || KeyedMutex::open(&descriptor).close().unwrap();
        cycle();
        thread::scope(|scope| {
            let forker = scope.spawn(|| {
                for _ in 0..60 {
                    thread::sleep(Duration::from_micros(200));
                    fork(sleep_for_ever);
                }
            });
            while !forker.is_finished() {
                cycle();
            }
        });
        assert_eq!(page::locked_byte(&descriptor), None);
    });
}

#[test]
fn death_is_noticed_by_a_process_with_the_same_pid_in_another_namespace() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let (_, line) = owner_process(|body| fork_into_namespace(body), &descriptor, |_| {});
        join(fork_into_namespace(|| {
            let mutex = KeyedMutex::open(&descriptor);
            assert_eq!(mutex.acquire(0, 60), TIMED_OUT);
            (&line).write_all(b"x").unwrap();
            assert_eq!(mutex.acquire(0, 20_000), ABANDONED);
        }));
    });
}

#[test]
fn death_with_nobody_waiting_is_noticed_by_a_later_poll() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        join(fork(|| assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 0), ACQUIRED)));
        assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 0), ABANDONED);
    });
}

#[test]
fn death_after_releasing_abandons_nothing() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        join(fork(|| KeyedMutex::owner(&descriptor).release(1).unwrap()));
        let mutex = KeyedMutex::open(&descriptor);
        assert_eq!(mutex.acquire(0, 60), TIMED_OUT);
        assert_eq!(mutex.acquire(1, 0), ACQUIRED);
    });
}

#[test]
fn stopped_owner_is_alive() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let (owner, mut line) =
            owner_process(plain, &descriptor, |mutex| mutex.release(1).unwrap());
        kill_process(owner, Signal::STOP).unwrap();
        let mutex = KeyedMutex::open(&descriptor);
        assert_eq!(mutex.acquire(1, 150), TIMED_OUT);
        kill_process(owner, Signal::CONT).unwrap();
        line.write_all(b"x").unwrap();
        assert_eq!(mutex.acquire(1, FOREVER), ACQUIRED);
    });
}

#[test]
fn ownership_outlives_its_thread_its_descriptor_and_other_handles() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let owner = thread::scope(|scope| scope.spawn(|| KeyedMutex::owner(&descriptor)).join());
        KeyedMutex::open(&descriptor).close().unwrap();
        let other = KeyedMutex::open(&descriptor);
        drop(descriptor);
        assert_eq!(other.acquire(0, 150), TIMED_OUT);
        assert_eq!(owner.unwrap().release(1), Ok(()));
        assert_eq!(other.acquire(1, 0), ACQUIRED);
    });
}

#[test]
fn forked_child_is_not_the_owner() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let owner = KeyedMutex::owner(&descriptor);
        join(fork(|| {
            assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 0), TIMED_OUT);
            assert_eq!(owner.release(1), Err(egl::BAD_PARAMETER));
            assert_eq!(owner.close(), Err(egl::BAD_PARAMETER));
        }));
        assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 60), TIMED_OUT);
        assert_eq!(owner.release(1), Ok(()));
    });
}

#[test]
fn owner_that_cannot_open_proc_is_never_taken_for_dead() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let sandboxed = thread::scope(|scope| {
            let acquire = || {
                #[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "arm"))]
                sandbox::remove(libc::SYS_open);
                sandbox::remove(libc::SYS_openat);
                KeyedMutex::owner(&descriptor)
            };
            scope.spawn(acquire).join().unwrap()
        });
        let other = KeyedMutex::open(&descriptor);
        assert_eq!(other.acquire(0, 60), TIMED_OUT);
        sandboxed.release(1).unwrap();
        assert_eq!(other.acquire(1, 0), ACQUIRED);
    });
}
