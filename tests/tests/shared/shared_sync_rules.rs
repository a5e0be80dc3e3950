//! EGL_BATON_shared_sync: one reusable sync in several processes.

use std::os::fd::{AsFd, AsRawFd};
use std::sync::Barrier;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use baton_tests::{
    Api, Display, EglSync, Family, Link, MS, Peer, Sleeper, Test, baton, descriptor_count, egl,
    isolated, on_each_core, sandbox,
};
use rustix::io::{FdFlags, fcntl_getfd};

use crate::fork::{fork, join};
use crate::page;
use crate::shared_sync::{SATISFIED, exported, import_all, on_each_core_and_an_old_kernel, pulser};

fn sleeper(sync: EglSync) -> Sleeper<baton_tests::EglResult<u32>> {
    Sleeper::start(move || sync.wait(egl::FOREVER))
}

#[test]
fn status_survives_export_and_is_one_for_every_handle() {
    on_each_core(|| {
        let display = Display::headless();
        assert!(display.extensions().contains("EGL_BATON_shared_sync"));
        for (family, signaled) in [(Family::Core, false), (Family::Khr, true)] {
            let first = display.reusable();
            first.set(if signaled { egl::SIGNALED } else { egl::UNSIGNALED }).unwrap();
            let second = display.through(family).import(&first.export().unwrap());
            let all = [
                first,
                second,
                display.import(&second.export().unwrap()),
                display.import(&first.export().unwrap()),
            ];
            assert_eq!(all.map(EglSync::is_signaled), [signaled; 4]);
            assert_eq!(second.attribute(egl::SYNC_TYPE), Ok(egl::SYNC_REUSABLE_KHR));
            for sync in all {
                sync.signal().unwrap();
                assert_eq!(all.map(|sync| sync.wait(0)), [SATISFIED; 4]);
                sync.unsignal().unwrap();
                assert_eq!(all.map(|sync| sync.wait(0)), [Ok(egl::TIMEOUT_EXPIRED); 4]);
            }
        }
    });
}

#[test]
fn peers_pulse_releases_waiters_from_before_and_after_the_export() {
    Test::new().each_core().role("pulser", pulser).run(|| {
        let sync = Display::headless().reusable();
        let before = [sleeper(sync), sleeper(sync)];
        let peer = Peer::start("pulser", &[sync.export().unwrap().as_fd()]);
        let after = [sleeper(sync), sleeper(sync)];
        peer.send(0);
        assert!(before.into_iter().chain(after).all(|waiter| waiter.join() == SATISFIED));
        peer.receive();

        // A pulse that is over does not count for a later wait.
        peer.send(0);
        peer.receive();
        let start = Instant::now();
        assert_eq!(sync.wait(30 * MS), Ok(egl::TIMEOUT_EXPIRED));
        assert!(start.elapsed() >= Duration::from_millis(30));
    });
}

#[test]
fn exports_that_race_each_other_and_a_signal_agree() {
    isolated(|| {
        let display = Display::headless();
        for _ in 0..100 {
            let (sync, start) = (display.reusable(), Barrier::new(3));
            let copies = thread::scope(|scope| {
                let racer = || (start.wait(), display.import(&sync.export().unwrap())).1;
                let racers = [scope.spawn(racer), scope.spawn(racer)];
                start.wait();
                sync.signal().unwrap();
                racers.map(|racer| racer.join().unwrap())
            });
            assert_eq!(copies.map(EglSync::is_signaled), [true; 2]);
            copies[0].unsignal().unwrap();
            assert!(!copies[1].is_signaled() && !sync.is_signaled());
            [sync, copies[0], copies[1]].into_iter().for_each(|sync| sync.destroy().unwrap());
        }
    });
}

/// Waits on `mine` and signals `theirs`, now and then late enough for the other side to sleep.
fn rally(mine: EglSync, theirs: EglSync, ball: &std::sync::atomic::AtomicU32, side: u32) {
    for round in 0..10_000 {
        assert_eq!(mine.wait(egl::FOREVER), SATISFIED);
        mine.unsignal().unwrap();
        assert_eq!(ball.fetch_add(1, Relaxed), round * 2 + side);
        if round % 500 == 0 {
            thread::sleep(Duration::from_micros(300));
        }
        theirs.signal().unwrap();
    }
}

#[test]
fn round_trips_between_processes_lose_no_wake_up() {
    fn partner(mut link: Link) {
        let ball = &page::words(&link.descriptors.pop().unwrap())[0];
        let syncs = import_all(&link);
        rally(syncs[1], syncs[0], ball, 1);
    }
    on_each_core_and_an_old_kernel("partner", partner, || {
        let display = Display::headless();
        let ((ping, first), (pong, second)) = (exported(display), exported(display));
        let ball = page::forge(&[0; page::SIZE], page::SEALS);
        let peer = Peer::start("partner", &[first.as_fd(), second.as_fd(), ball.as_fd()]);
        ping.signal().unwrap();
        rally(ping, pong, &page::words(&ball)[0], 0);
        peer.join();
    });
}

#[test]
fn destroy_and_terminate_release_only_this_processes_waiters() {
    fn waiter(link: Link) {
        let waiter = sleeper(import_all(&link)[0]);
        link.send(0);
        link.receive();
        waiter.assert_blocked();
        link.send(0);
        assert_eq!(waiter.join(), SATISFIED);
    }
    on_each_core_and_an_old_kernel("waiter", waiter, || {
        let display = Display::headless();
        let (sync, descriptor) = exported(display);
        let peer = Peer::start("waiter", &[descriptor.as_fd()]);
        peer.receive();
        let (on_destroyed, on_terminated) = (sleeper(sync), sleeper(display.import(&descriptor)));
        sync.destroy().unwrap();
        assert_eq!(on_destroyed.join(), SATISFIED);
        on_terminated.assert_blocked();
        display.terminate().unwrap();
        assert_eq!(on_terminated.join(), SATISFIED);

        peer.send(0);
        peer.receive();
        let again = display.initialized().import(&descriptor);
        assert!(!again.is_signaled());
        again.pulse().unwrap();
        peer.join();
    });
}

#[test]
fn killed_peer_changes_nothing_and_another_can_take_its_place() {
    fn victim(link: Link) {
        let waiter = sleeper(import_all(&link)[0]);
        link.send(0);
        waiter.join().unwrap();
    }
    Test::new().role("victim", victim).role("pulser", pulser).run(|| {
        let (sync, descriptor) = exported(Display::headless());
        let mut peer = Peer::start("victim", &[descriptor.as_fd()]);
        peer.receive();
        let waiter = sleeper(sync);
        peer.kill();
        assert_eq!(sync.wait(30 * MS), Ok(egl::TIMEOUT_EXPIRED));
        waiter.assert_blocked();
        let successor = Peer::start("pulser", &[descriptor.as_fd()]);
        successor.send(0);
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn forked_child_imports_anew_and_cannot_disturb_through_the_old_handle() {
    on_each_core(|| {
        let display = Display::headless();
        let (sync, descriptor) = exported(display);
        let waiter = sleeper(sync);
        join(fork(|| {
            assert_eq!(sync.wait(egl::FOREVER), Err(egl::CONTEXT_LOST));
            sync.destroy().unwrap();
        }));
        waiter.assert_blocked();
        join(fork(|| display.import(&descriptor).pulse().unwrap()));
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
fn forked_child_cannot_export_the_shared_sync_that_it_inherited() {
    isolated(|| {
        let (sync, _) = exported(Display::headless());
        join(fork(|| assert_eq!(sync.export().err(), Some(egl::CONTEXT_LOST))));
    });
}

#[test]
fn export_that_races_destroy_succeeds_or_finds_no_sync() {
    isolated(|| {
        let display = Display::headless();
        for round in 0..400 {
            let sync = display.reusable();
            let exporter = std::thread::spawn(move || {
                loop {
                    if let Err(error) = sync.export() {
                        return error;
                    }
                }
            });
            std::thread::sleep(std::time::Duration::from_micros(round % 100));
            sync.destroy().unwrap();
            assert_eq!(exporter.join().unwrap(), egl::BAD_PARAMETER);
        }
    });
}

#[test]
fn no_system_call_is_made_when_nobody_sleeps() {
    isolated(|| {
        let display = Display::headless();
        let (_, descriptor) = exported(display);
        join(fork(|| {
            let [one, other] = [(); 2].map(|()| display.import(&descriptor));
            // A sleeper that has left costs the next signal one call, and no later one.
            assert_eq!(other.wait(MS), Ok(egl::TIMEOUT_EXPIRED));
            one.pulse().unwrap();
            sandbox::forbid_system_calls();
            for _ in 0..100 {
                one.signal().unwrap();
                assert_eq!(other.wait(egl::FOREVER), SATISFIED);
                one.unsignal().unwrap();
                assert!(!other.is_signaled());
            }
        }));
    });
}

#[test]
fn sync_reuse_unsignals_for_every_process() {
    isolated(|| {
        let display = Display::headless();
        let (sync, descriptor) = exported(display);
        let twin = display.import(&descriptor);
        // SAFETY: the handles are valid, and the list may be null.
        let reuse = || unsafe {
            baton_tests::checked(egl().UnsignalSyncEXT(display.raw(), twin.raw(), std::ptr::null()))
        };
        assert_eq!(reuse(), Err(egl::BAD_ACCESS));
        sync.signal().unwrap();
        assert_eq!(reuse(), Ok(egl::TRUE));
        assert!(!sync.is_signaled());
        sync.signal().unwrap();
        assert!(twin.is_signaled());
    });
}

#[test]
fn bad_exports_and_imports_get_their_errors() {
    isolated(|| {
        let display = Display::headless();
        display.context(Api::Gles).current();
        let client = display.create_sync(egl::SYNC_CLIENT_EXT, &[]).unwrap();
        assert_eq!(display.fence().export().err(), Some(egl::BAD_MATCH));
        assert_eq!(client.export().err(), Some(egl::BAD_MATCH));
        let (sync, descriptor) = exported(display);
        let nowhere = Display::from_raw(egl::NO_DISPLAY).sync_from_raw(sync.raw());
        assert_eq!(nowhere.export().err(), Some(egl::BAD_DISPLAY));
        sync.destroy().unwrap();
        assert_eq!(sync.export().err(), Some(egl::BAD_PARAMETER));

        let shared = (baton::SYNC_SHARED_FD, descriptor.as_raw_fd() as isize);
        let with_status = [shared, (egl::SYNC_STATUS, egl::SIGNALED as isize)];
        let bad = Err(egl::BAD_ATTRIBUTE);
        assert_eq!(display.create_sync(egl::SYNC_REUSABLE_KHR, &with_status), bad);
        assert_eq!(display.create_sync(egl::SYNC_CLIENT_EXT, &[shared]), bad);
        assert_eq!(display.create_sync(egl::SYNC_FENCE, &[shared]), bad);
    });
}

#[test]
fn destroy_leaves_no_descriptor_or_mapping() {
    isolated(|| {
        let display = Display::headless();
        display.reusable();
        let before = descriptor_count();
        let (sync, descriptor) = exported(display);
        assert_eq!(fcntl_getfd(&descriptor), Ok(FdFlags::CLOEXEC));
        display.import(&descriptor).destroy().unwrap();
        sync.destroy().unwrap();
        drop(descriptor);
        assert_eq!((descriptor_count(), page::mappings()), (before, 0));
    });
}
