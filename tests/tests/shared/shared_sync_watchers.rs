//! Shared syncs in wait-any, as descriptors, and imported into GL.

use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use baton_tests::{
    Api, Display, EglSync, Peer, SECOND, Sleeper, Test, baton, egl, eventually, gl, on_each_core,
    sandbox, threads_named, wait_until_asleep,
};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Resource, getrlimit, setrlimit};

use crate::page;
use crate::shared_sync::{exported, on_each_core_and_an_old_kernel, pulser};

/// The index of the sync that ended the wait, or `None` after a timeout.
pub fn wait_any(syncs: &[EglSync], timeout: u64) -> Option<usize> {
    let (status, index) = syncs[0].display.wait_multiple(syncs, 0, timeout).unwrap();
    (status == egl::CONDITION_SATISFIED).then(|| index.expect("the index is written"))
}

/// Whether the descriptor became readable in time. It is read if so.
fn take_event(descriptor: &OwnedFd, nanoseconds: u64) -> bool {
    let timeout = Timespec::try_from(Duration::from_nanos(nanoseconds)).unwrap();
    poll(&mut [PollFd::new(descriptor, PollFlags::IN)], Some(&timeout)).unwrap() == 1
        && rustix::io::read(descriptor, &mut [0; 8]) == Ok(8)
}

/// Has a peer pulse some of `count` shared syncs, and checks that a wait-any names each.
fn wait_any_among(count: usize) {
    let mut limit = getrlimit(Resource::Nofile);
    limit.current = limit.maximum;
    setrlimit(Resource::Nofile, limit).unwrap();
    let display = Display::headless();
    let (mut syncs, descriptors): (Vec<_>, Vec<_>) = (0..count).map(|_| exported(display)).unzip();
    syncs.push(display.reusable());
    let chosen = [0, count / 2, count - 1, 0];
    let peer = Peer::start("pulser", &chosen.map(|index| descriptors[index].as_fd()));
    let start = || {
        let syncs = syncs.clone();
        Sleeper::start(move || wait_any(&syncs, egl::FOREVER))
    };
    for (turn, index) in chosen.into_iter().enumerate() {
        let waiter = start();
        peer.send(turn as u64);
        assert_eq!(waiter.join(), Some(index));
        peer.receive();
    }
    let waiter = start();
    syncs[count].pulse().unwrap();
    assert_eq!(waiter.join(), Some(count));
}

#[test]
fn wait_any_over_1023_shared_syncs_names_the_right_one_and_does_not_poll() {
    Test::new().each_core().role("pulser", pulser).run(|| {
        wait_any_among(1023);
        let mut threads = threads_named("baton-");
        // That one is the Vulkan core's alarm.
        threads.retain(|thread| !threads_named("baton-events").contains(thread));
        assert!((1..=16).contains(&threads.len()), "{} threads", threads.len());
        assert_eq!(threads_named("baton-shared"), threads, "this test needs Linux 5.16");
        threads.into_iter().for_each(wait_until_asleep);
    });
}

#[test]
fn wait_any_works_without_futex_waitv() {
    Test::new().role("pulser", pulser).run(|| {
        sandbox::remove(libc::SYS_futex_waitv);
        wait_any_among(40);
        assert_eq!(threads_named("baton-shared"), [0; 0]);
    });
}

#[test]
fn descriptor_reports_each_pulse_of_a_peer_and_nothing_else() {
    on_each_core_and_an_old_kernel("pulser", pulser, || {
        let sync = Display::headless().reusable();
        let events = sync.descriptor().unwrap();
        let peer = Peer::start("pulser", &[sync.export().unwrap().as_fd()]);
        for _ in 0..200 {
            assert!(!take_event(&events, 0));
            peer.send(0);
            assert!(take_event(&events, 20 * SECOND));
            peer.receive();
        }
    });
}

#[test]
fn descriptor_of_a_signaled_sync_reports_the_next_signal() {
    on_each_core(|| {
        let display = Display::headless();
        let (sync, descriptor) = exported(display);
        sync.signal().unwrap();
        let events = display.import(&descriptor).descriptor().unwrap();
        for _ in 0..3 {
            assert!(take_event(&events, 20 * SECOND));
            threads_named("baton-").into_iter().for_each(wait_until_asleep);
            sync.signal().unwrap();
            sync.unsignal().unwrap();
            assert!(!take_event(&events, SECOND / 100));
            sync.signal().unwrap();
        }
    });
}

#[test]
fn destroying_a_followed_sync_frees_its_page() {
    on_each_core(|| {
        let (sync, _) = exported(Display::headless());
        let events = sync.descriptor().unwrap();
        threads_named("baton-").into_iter().for_each(wait_until_asleep);
        sync.destroy().unwrap();
        assert!(take_event(&events, 0));
        eventually("the page is unmapped", || page::mappings() == 0);
    });
}

#[test]
fn gl_sync_follows_a_peer() {
    Test::new().each_core().role("pulser", pulser).run(|| {
        let display = Display::headless();
        let context = display.context(Api::Gles).current();
        let (sync, descriptor) = exported(display);
        // SAFETY: GL checks the handle.
        let name = unsafe { gl().ImportSyncEXT(baton::GL_SYNC_EGL, sync.raw() as _, 0) } as usize;
        // SAFETY: as above.
        let wait = move |timeout| unsafe { gl().ClientWaitSync(name as _, 0, timeout) };
        let (peer, shared) = (Peer::start("pulser", &[descriptor.as_fd()]), context.shared());
        let waiter = Sleeper::start_after(move || shared.current(), move |_| wait(u64::MAX));
        peer.send(0);
        assert_eq!(waiter.join(), gl::CONDITION_SATISFIED);
        peer.receive();
        assert_eq!(wait(0), gl::TIMEOUT_EXPIRED);
        display.import(&descriptor).signal().unwrap();
        assert_eq!(wait(0), gl::ALREADY_SIGNALED);
    });
}
