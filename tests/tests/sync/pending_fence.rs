//! A driver's fences that stay unsignaled for as long as a test likes, and syncs of types that Baton
//! does not know. No real driver here has either, so these use the fake.

use std::ffi::c_void;
use std::os::fd::IntoRawFd;
use std::time::{Duration, Instant};

use baton_fake_vendor::{SYNC_TAG, SYNC_TYPE};
use baton_tests::*;
use rustix::event::{EventfdFlags, eventfd};

use crate::matrix::on_the_fake;
use crate::reusable::waiters;
use crate::timeouts::LONG;
use crate::{EXPIRED, FLUSH, SATISFIED, multiple};

#[test]
fn waiters_block_until_the_driver_completes_the_fence() {
    on_the_fake(|fake, display| {
        let (fence, start) = (display.fence(), Instant::now());
        assert_eq!(
            (fence.is_signaled(), fence.wait(0), fence.wait(20 * MS)),
            (false, EXPIRED, EXPIRED)
        );
        assert!(start.elapsed() >= Duration::from_millis(20));
        let waiters = LONG.map(|timeout| Sleeper::start(move || fence.wait(timeout)));
        assert_eq!(display.fence().destroy(), Ok(()), "the waiters hold nothing up");
        fake.complete_fences();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 9]);
        assert!(fence.is_signaled());
    });
}

#[test]
fn the_flush_bit_reaches_the_driver() {
    on_the_fake(|fake, display| {
        let fence = display.fence();
        for (flags, timeout) in [(0, 0), (0, MS), (FLUSH, 0), (FLUSH, MS)] {
            assert_eq!(fence.wait_with(flags, timeout), EXPIRED);
            let expected = if flags == FLUSH { &["the flush bit", "glFlush"][..] } else { &[] };
            assert_eq!(
                fake.take_calls(),
                expected,
                "some drivers need the one, and some the other"
            );
        }
    });
}

#[test]
fn a_server_wait_is_left_to_the_driver_and_returns_at_once() {
    on_the_fake(|fake, display| {
        display.fence().server_wait(0).unwrap();
        assert_eq!(fake.take_calls(), ["eglWaitSync"]);
    });
}

/// EGL 1.5, section 3.8.1.4: the fence is flagged for deletion, and its waiters wait on.
#[test]
fn destroying_a_fence_does_not_release_its_waiters_early() {
    on_the_fake(|fake, display| {
        let fence = display.fence();
        let waiters = waiters(fence);
        fence.destroy().unwrap();
        assert_eq!(fence.wait(0), Err(egl::BAD_PARAMETER));
        std::thread::sleep(Duration::from_millis(150));
        waiters.iter().for_each(Sleeper::assert_blocked);
        fake.complete_fences();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 3]);
        eventually("the driver's fence is freed", || fake.live_fences() == 0);
    });
}

#[test]
fn terminate_releases_the_waiters_of_a_fence() {
    on_the_fake(|_, display| {
        let waiters = waiters(display.fence());
        display.terminate().unwrap();
        assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 3]);
    });
}

#[test]
fn a_fence_that_the_driver_loses_releases_its_waiters_with_an_error() {
    on_the_fake(|fake, display| {
        let fence = display.fence();
        let (waiters, descriptor) = (waiters(fence), fence.descriptor().unwrap());
        fake.lose_fences();
        assert_eq!(waiters.map(Sleeper::join), [Err(egl::CONTEXT_LOST); 3]);
        eventually("the descriptor is readable", || is_readable(&descriptor));
        assert_eq!(fence.wait(0), Err(egl::CONTEXT_LOST));
        // The sync is good for a new fence.
        fence.reuse().unwrap();
        assert_eq!(fence.wait(0), EXPIRED);
        fake.complete_fences();
        assert_eq!(fence.wait(0), SATISFIED);
    });
}

#[test]
fn a_destroyed_fence_still_reaches_its_descriptor_and_a_wait_for_several() {
    on_the_fake(|fake, display| {
        let [listed, watched] = [(); 2].map(|()| display.fence());
        let descriptor = watched.descriptor().unwrap();
        let waiter = Sleeper::start(move || multiple::any(&[listed], egl::FOREVER));
        listed.destroy().and_then(|()| watched.destroy()).unwrap();
        waiter.assert_blocked();
        assert!(!is_readable(&descriptor));
        fake.complete_fences();
        assert_eq!(waiter.join(), Ok(Some(0)));
        eventually("the descriptor is readable", || is_readable(&descriptor));
        eventually("the driver has no fences", || fake.live_fences() == 0);
    });
}

#[test]
fn the_drivers_fences_are_freed() {
    on_the_fake(|fake, display| {
        let fences = [(); 3].map(|()| display.fence());
        fences[0].destroy().unwrap();
        fake.complete_fences();
        assert!(fences[1].is_signaled());
        fences[2].reuse().unwrap();
        assert_eq!([fences[1].destroy(), fences[2].destroy()], [Ok(()); 2]);
        eventually("the driver has no fences", || fake.live_fences() == 0);
    });
}

/// As on Android's kernels before 4.7. The virtual board has the tests with sync_files.
#[test]
fn a_native_fence_whose_descriptor_is_no_sync_file_is_left_to_the_driver() {
    on_the_fake(|fake, display| {
        let new = || {
            let ours = eventfd(0, EventfdFlags::CLOEXEC).unwrap();
            let given = ours.try_clone().unwrap().into_raw_fd();
            (ours, [(egl::SYNC_NATIVE_FENCE_FD_ANDROID, given as _)])
        };
        let (first, list) = new();
        let fence = display.create_sync(egl::SYNC_NATIVE_FENCE_ANDROID, &list).unwrap();
        let waiter = Sleeper::start(move || fence.wait(egl::FOREVER));
        fake.complete_fences();
        assert_eq!((waiter.join(), is_readable(&first)), (SATISFIED, true));
        let (second, list) = new();
        fence.reuse_with(&list).unwrap();
        assert!(!fence.is_signaled() && !is_readable(&fence.sync_file().unwrap()));
        fake.complete_fences();
        assert!(is_readable(&second) && fence.is_signaled());
    });
}

#[test]
fn syncs_of_unknown_types_stay_the_drivers() {
    type Create = unsafe extern "C" fn(*const c_void, usize, u32, *const i32) -> *const c_void;
    type Owns = unsafe extern "C" fn(*const c_void, *const c_void) -> usize;
    on_the_fake(|fake, display| {
        let tagged = display.create_sync(SYNC_TYPE, &[(SYNC_TAG, 77)]).unwrap();
        assert_eq!(tagged.attribute(SYNC_TAG), Ok(77));
        let create: Create = function("eglCreateStreamSyncNV");
        // SAFETY: the fake ignores the stream, and the list may be null.
        let of_stream = unsafe { create(display.raw(), 1, SYNC_TYPE, std::ptr::null()) };
        let syncs = [tagged, display.sync_from_raw(of_stream)];
        for sync in syncs {
            // SAFETY: this is the function's type.
            let owned = unsafe { function::<Owns>("eglOwnsSyncFAKE")(display.raw(), sync.raw()) };
            assert_eq!(checked(owned), Ok(1));
            assert_eq!(sync.attribute(egl::SYNC_TYPE), Ok(SYNC_TYPE));
            assert_eq!((sync.wait(MS), sync.server_wait(0)), (EXPIRED, Ok(())));
        }
        fake.complete_fences();
        assert_eq!(syncs.map(|sync| sync.wait(egl::FOREVER)), [SATISFIED; 2]);
        assert_eq!((syncs.map(EglSync::destroy), fake.live_fences()), ([Ok(()); 2], 0));
        assert_eq!(tagged.destroy(), Err(egl::BAD_PARAMETER));
    });
}

#[test]
fn a_descriptor_follows_a_sync_of_the_drivers_through_each_reuse() {
    on_the_fake(|fake, display| {
        let sync = display.create_sync(SYNC_TYPE, &[]).unwrap();
        let ready = sync.descriptor().unwrap();
        for _ in 0..3 {
            fake.complete_fences();
            eventually("it is readable", || rustix::io::read(&ready, &mut [0; 8]).is_ok());
            sync.unsignal().unwrap();
        }
    });
}

#[test]
fn a_stream_puts_its_fence_into_a_sync_that_was_made_signaled() {
    type Acquire = extern "C" fn(*const c_void, usize, &mut usize, *const c_void) -> u32;
    on_the_fake(|fake, display| {
        let acquire: Acquire = function("eglStreamAcquireImageNV");
        let acquire = |sync: EglSync| checked(acquire(display.raw(), 1, &mut 0, sync.raw()));
        let signaled = [(egl::SYNC_STATUS, egl::SIGNALED as _)];
        let fence = display.create_sync(egl::SYNC_FENCE, &signaled).unwrap();
        for _ in 0..2 {
            assert_eq!((acquire(fence), fence.wait(MS)), (Ok(egl::TRUE), EXPIRED));
            fake.complete_fences();
            assert_eq!(fence.wait(egl::FOREVER), SATISFIED);
        }
        assert_eq!(acquire(display.reusable()), Err(egl::BAD_ACCESS));
    });
}

#[test]
fn a_failure_that_is_cleared_at_once_still_reaches_the_waiter() {
    on_the_fake(|fake, display| {
        for _ in 0..20 {
            let fence = display.fence();
            let waiter = Sleeper::start(move || fence.wait(egl::FOREVER));
            fake.lose_fences();
            fence.reuse().unwrap();
            assert_eq!(waiter.join(), Err(egl::CONTEXT_LOST));
        }
    });
}
