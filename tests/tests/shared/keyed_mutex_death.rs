//! What is, and what is not, the death of a keyed mutex's owner.

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::{Duration, Instant};

use baton_tests::{Sleeper, egl, isolated, sandbox};
use rustix::mm::{Advice, MapFlags, ProtFlags, madvise, mmap_anonymous};
use rustix::process::{
    Pid, Resource, Signal, WaitOptions, getrlimit, kill_process, setrlimit, waitpid,
};

use crate::fork::{fork, fork_into_namespace, join, sleep_for_ever};
use crate::keyed_mutex::{ABANDONED, ACQUIRED, FOREVER, KeyedMutex, TIMED_OUT};
use crate::page::{self, STATE};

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

/// Takes a gigabyte in small pages, which the kernel needs long to free.
fn grow() {
    const SIZE: usize = 1 << 30;
    let access = ProtFlags::READ | ProtFlags::WRITE;
    // SAFETY: the mapping is new, and every write lies inside it.
    unsafe {
        let start = mmap_anonymous(std::ptr::null_mut(), SIZE, access, MapFlags::PRIVATE).unwrap();
        // A kernel with no huge pages refuses this.
        let _ = madvise(start, SIZE, Advice::LinuxNoHugepage);
        (0..SIZE).step_by(4096).for_each(|at| start.cast::<u8>().add(at).write_volatile(1));
    }
}

#[test]
fn waiters_fail_before_a_large_owners_memory_is_freed() {
    isolated(|| {
        let large = |body: &dyn Fn()| {
            fork(|| {
                grow();
                body();
            })
        };
        let waiter_is_first = || {
            let descriptor = KeyedMutex::create();
            let (owner, _line) = owner_process(large, &descriptor, |_| {});
            let mutex = KeyedMutex::open(&descriptor);
            let waiter = Sleeper::start(move || {
                assert_eq!(mutex.acquire(0, FOREVER), ABANDONED);
                waitpid(Some(owner), WaitOptions::NOHANG).unwrap().is_none()
            });
            kill_process(owner, Signal::KILL).unwrap();
            waiter.join()
        };
        // A busy machine can hold the waiter up.
        assert!((0..3).any(|_| waiter_is_first()));
    });
}

#[test]
fn death_abandons_just_what_is_owned_among_thousands() {
    isolated(|| {
        let mut limit = getrlimit(Resource::Nofile);
        limit.current = limit.maximum;
        setrlimit(Resource::Nofile, limit).unwrap();
        // More than the kernel looks at for one thread.
        let descriptors: Vec<_> = (0..2400).map(|_| KeyedMutex::create()).collect();
        let is_released = |index: usize| index >= 2100 && index % 5 != 1;
        join(fork(|| {
            let owners: Vec<_> = descriptors.iter().map(KeyedMutex::owner).collect();
            let mut order: Vec<_> = (0..owners.len()).collect();
            fastrand::Rng::with_seed(7).shuffle(&mut order);
            for index in order {
                owners[index].release(0).unwrap();
                match is_released(index) {
                    true => owners[index].close().unwrap(),
                    false => assert_eq!(owners[index].acquire(0, 0), ACQUIRED),
                }
            }
        }));
        for (index, descriptor) in descriptors.iter().enumerate() {
            let expected = if is_released(index) { ACQUIRED } else { ABANDONED };
            assert_eq!(KeyedMutex::open(descriptor).acquire(0, 0), expected, "mutex {index}");
        }
    });
}

#[test]
fn peer_that_overwrites_one_page_hides_no_death_on_another() {
    isolated(|| {
        let descriptors = [(); 3].map(|()| KeyedMutex::create());
        join(fork(|| {
            descriptors.iter().for_each(|descriptor| _ = KeyedMutex::owner(descriptor));
            page::words(&descriptors[1]).iter().for_each(|word| word.store(0x0808_0808, SeqCst));
        }));
        for descriptor in [&descriptors[0], &descriptors[2]] {
            assert_eq!(KeyedMutex::open(descriptor).acquire(0, 0), ABANDONED);
        }
    });
}

#[test]
#[ignore = "needs root: make root-test"]
fn death_of_a_former_owner_with_the_same_thread_id_abandons_nothing() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        let state = || page::words(&descriptor)[STATE].load(SeqCst);
        let contained = |body: &dyn Fn()| fork_into_namespace(body);
        let (former, mut line) = owner_process(contained, &descriptor, |mutex| {
            let claim = state();
            mutex.release(0).unwrap();
            baton_tests::eventually("its twin is the owner", || state() == claim);
        });
        line.write_all(b"x").unwrap();
        baton_tests::eventually("it has released", || state() & page::FREE != 0);
        let (owner, mut line) =
            owner_process(contained, &descriptor, |mutex| mutex.release(1).unwrap());
        join(former);
        assert_eq!(KeyedMutex::open(&descriptor).acquire(1, 0), TIMED_OUT);
        line.write_all(b"x").unwrap();
        join(owner);
    });
}

#[test]
#[ignore = "needs root: make root-test"]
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
fn death_of_an_owner_that_can_open_no_file_is_noticed() {
    isolated(|| {
        let descriptor = KeyedMutex::create();
        join(fork(|| {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64", target_arch = "arm"))]
            sandbox::remove(libc::SYS_open);
            sandbox::remove(libc::SYS_openat);
            KeyedMutex::owner(&descriptor);
        }));
        assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 0), ABANDONED);
    });
}

#[test]
fn owner_that_is_refused_robust_lists_or_threads_is_never_taken_for_dead() {
    isolated(|| {
        for refused in [&[libc::SYS_set_robust_list][..], &[libc::SYS_clone, libc::SYS_clone3]] {
            let descriptor = KeyedMutex::create();
            join(fork(|| {
                refused.iter().copied().for_each(sandbox::remove);
                let (owner, other) =
                    (KeyedMutex::owner(&descriptor), KeyedMutex::open(&descriptor));
                assert_eq!(page::words(&descriptor)[STATE].load(SeqCst), 0);
                assert_eq!(other.acquire(0, 60), TIMED_OUT);
                owner.release(1).unwrap();
                assert_eq!(other.acquire(1, 0), ACQUIRED);
                other.close().unwrap();
            }));
            assert_eq!(KeyedMutex::open(&descriptor).acquire(0, 0), ABANDONED);
        }
    });
}
