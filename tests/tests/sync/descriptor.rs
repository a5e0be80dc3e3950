//! EGL_BATON_sync_fd.

use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;

use baton_tests::*;
use rustix::event::epoll;
use rustix::io::{Errno, FdFlags, fcntl_getfd};

use crate::matrix::{on_each_driver, on_the_fake};
use crate::{EXPIRED, SATISFIED, client};

/// The number of signals since the last read.
pub fn take(descriptor: &OwnedFd) -> Result<u64, Errno> {
    let mut count = [0; 8];
    rustix::io::read(descriptor, &mut count).map(|_| u64::from_ne_bytes(count))
}

#[test]
fn the_descriptor_counts_signals_even_if_they_are_taken_back() {
    on_each_driver(|display| {
        assert!(display.extensions().contains("EGL_BATON_sync_fd"));
        let sync = display.reusable();
        let descriptor = sync.descriptor().unwrap();
        assert_eq!(fcntl_getfd(&descriptor), Ok(FdFlags::CLOEXEC));
        for pulses in 1..=3 {
            assert_eq!((is_readable(&descriptor), take(&descriptor)), (false, Err(Errno::AGAIN)));
            for _ in 0..pulses {
                assert_eq!([sync.signal(), sync.signal(), sync.unsignal()], [Ok(()); 3]);
            }
            assert_eq!((is_readable(&descriptor), take(&descriptor)), (true, Ok(pulses)));
        }
    });
}

#[test]
fn a_signaled_sync_gives_a_readable_descriptor_and_reading_leaves_it_signaled() {
    on_each_driver(|display| {
        let sync = client::new(display);
        sync.client_signal_with(&[]).unwrap();
        let [first, second] = [(); 2].map(|()| sync.descriptor().unwrap());
        assert_eq!((is_readable(&second), take(&first), sync.wait(0)), (true, Ok(1), SATISFIED));
        assert!(!is_readable(&second), "a sync's descriptors share one count");
    });
}

#[test]
fn writing_to_the_descriptor_or_closing_it_does_nothing_to_the_sync() {
    on_each_core(|| {
        let sync = Display::headless().reusable();
        let descriptor = sync.descriptor().unwrap();
        // With the count full, a blocking write would hang the signaler.
        let _ = rustix::io::write(&descriptor, &(u64::MAX - 1).to_ne_bytes());
        assert_eq!(sync.wait(0), EXPIRED);
        sync.pulse().unwrap();
        drop(descriptor);
        // This takes the number that was just closed.
        let bystander = tempfile::tempfile().unwrap();
        sync.signal().unwrap();
        assert_eq!((sync.wait(0), bystander.metadata().unwrap().len()), (SATISFIED, 0));
    });
}

#[test]
fn edge_triggered_epoll_wakes_for_each_signal() {
    on_each_driver(|display| {
        let syncs = [display.reusable(), display.reusable()];
        let descriptors = syncs.map(|sync| sync.descriptor().unwrap());
        let set = epoll::create(epoll::CreateFlags::CLOEXEC).unwrap();
        for (descriptor, key) in descriptors.iter().zip(0..) {
            let flags = epoll::EventFlags::IN | epoll::EventFlags::ET;
            epoll::add(&set, descriptor, epoll::EventData::new_u64(key), flags).unwrap();
        }
        for index in [1, 1, 0] {
            let set = set.try_clone().unwrap();
            let event_loop = Sleeper::start(move || {
                let mut room = [MaybeUninit::<epoll::Event>::uninit(); 2];
                let (events, _) = epoll::wait(set, &mut room, None).unwrap();
                Vec::from_iter(events.iter().map(|event| event.data.u64()))
            });
            syncs[index].pulse().unwrap();
            assert_eq!(event_loop.join(), [index as u64]);
        }
    });
}

#[test]
fn destruction_and_terminate_make_it_readable_and_leave_no_descriptor_behind() {
    on_each_core(|| {
        let (_fake, display) = FakeVendor::alone();
        // This opens the core, whose Vulkan driver may keep descriptors of its own.
        display.reusable().destroy().unwrap();
        display.terminate().unwrap();
        let before = descriptor_count();
        let syncs = [display.initialized().reusable(), display.reusable()];
        let descriptors = syncs.map(|sync| sync.descriptor().unwrap());
        syncs[0].destroy().unwrap();
        assert_eq!(descriptors.each_ref().map(is_readable), [true, false]);
        display.terminate().unwrap();
        assert_eq!(descriptors.map(|descriptor| is_readable(&descriptor)), [true; 2]);
        assert_eq!(descriptor_count(), before);
    });
}

#[test]
fn a_real_fence_makes_it_readable_with_no_further_call() {
    on_each_driver(|display| {
        display.context(Api::Gles).current();
        Texel::new().paint(1);
        let fence = display.fence();
        let descriptor = fence.descriptor().unwrap();
        // SAFETY: a context is current.
        unsafe { gl().Flush() };
        assert!(becomes_readable(&descriptor) && fence.is_signaled());
    });
}

#[test]
fn one_descriptor_follows_a_fence_through_reuse() {
    on_the_fake(|fake, display| {
        let fence = display.fence();
        let descriptor = fence.descriptor().unwrap();
        for _ in 0..3 {
            assert_eq!((fence.wait(5 * MS), is_readable(&descriptor)), (EXPIRED, false));
            fake.complete_fences();
            assert!(becomes_readable(&descriptor));
            assert_eq!(take(&descriptor), Ok(1));
            fence.reuse().unwrap();
        }
    });
}

#[test]
fn with_no_descriptors_left_the_call_fails_and_can_be_tried_again() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    on_each_core(|| {
        let (sync, limit) = (Display::headless().reusable(), getrlimit(Resource::Nofile));
        setrlimit(Resource::Nofile, Rlimit { current: Some(0), ..limit }).unwrap();
        assert_eq!(sync.descriptor().err(), Some(egl::BAD_ALLOC));
        setrlimit(Resource::Nofile, limit).unwrap();
        let descriptor = sync.descriptor().unwrap();
        sync.signal().unwrap();
        assert_eq!(take(&descriptor), Ok(1));
    });
}
