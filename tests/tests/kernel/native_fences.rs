//! EGL_ANDROID_native_fence_sync, on drivers that have it.

use std::os::fd::{IntoRawFd, OwnedFd};
use std::time::{Duration, Instant};

use baton_tests::kernel::SwTimeline;
use baton_tests::*;

use crate::rules::{self, from_a_bad_fence, from_a_fence, wait_alone, with_a_context};
use crate::{EXPIRED, SATISFIED};

const NATIVE: u32 = egl::SYNC_NATIVE_FENCE_ANDROID;

fn import(display: Display) -> impl Fn(OwnedFd) -> EglSync + Copy {
    move |file| display.import_native_fence(file)
}

#[test]
#[ignore = "needs a board: vkms virgl"]
fn an_imported_fence_signals_each_kind_of_waiter_and_many_cost_one_thread() {
    with_a_context(|display| {
        rules::signals_each_kind_of_waiter(|| from_a_fence(import(display)));
        rules::many_cost_one_thread_and_no_wake_up(|| from_a_fence(import(display)));

        let ((sync, signal), start) = (from_a_fence(import(display)), Instant::now());
        let flush = egl::SYNC_FLUSH_COMMANDS_BIT as i32;
        assert_eq!(sync.wait_with(flush, 20 * MS), EXPIRED);
        assert!(start.elapsed() >= Duration::from_millis(20));
        let waiter = Sleeper::start(move || sync.wait_with(flush, egl::FOREVER));
        rules::assert_nobody_wakes(&[waiter.id]);
        signal();
        assert_eq!(waiter.join(), SATISFIED);

        let (sync, _pending) = from_a_fence(import(display));
        rules::releases_each_kind_of_waiter(sync, || display.terminate());
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn a_fence_with_an_error_is_signaled_as_on_the_bare_driver() {
    on_each_library(|| {
        let display = Display::headless();
        display.context(Api::Gles).current();
        let (sync, fail) = from_a_bad_fence(import(display));
        let waiter = wait_alone(sync);
        fail();
        assert_eq!(waiter.join(), SATISFIED);
    });
}

#[test]
#[ignore = "needs a board: vkms virgl"]
fn it_is_exported_once_it_has_a_fence_and_can_be_given_another() {
    with_a_context(|display| {
        // EGL_EXT_sync_reuse: no fence is generated until it is unsignaled.
        let sync = display.create_sync(NATIVE, &[(egl::SYNC_STATUS, egl::SIGNALED as _)]).unwrap();
        assert_eq!(sync.attribute(egl::SYNC_TYPE), Ok(NATIVE));
        assert_eq!(sync.sync_file().err(), Some(egl::BAD_PARAMETER));
        sync.reuse().unwrap();
        gl_flush();
        assert!(becomes_readable(&sync.sync_file().unwrap()));
        assert_eq!(sync.wait(egl::FOREVER), SATISFIED);
        assert!(sync.sync_file().is_ok(), "a signaled fence can still be exported");

        let timeline = SwTimeline::open();
        for value in 1..=2 {
            let given = timeline.fence(value).into_raw_fd();
            sync.reuse_with(&[(egl::SYNC_NATIVE_FENCE_FD_ANDROID, given as _)]).unwrap();
            let exported = sync.sync_file().unwrap();
            assert_eq!((sync.wait(MS), is_readable(&exported)), (EXPIRED, false));
            timeline.advance();
            assert_eq!((sync.wait(0), is_readable(&exported)), (SATISFIED, true));
        }
        let already_signaled = import(display)(timeline.fence(1));
        assert!(already_signaled.is_signaled());
        assert!(is_readable(&already_signaled.sync_file().unwrap()));

        sync.destroy().unwrap();
        for other in [sync, display.reusable()] {
            assert_eq!(other.sync_file().err(), Some(egl::BAD_PARAMETER));
        }
    });
}

#[test]
#[ignore = "needs a board: virgl"]
fn an_exported_fence_that_is_still_pending_needs_no_worker() {
    with_a_context(|display| {
        // Drawing until a fence is found pending is the only way to have one on this board.
        let context = display.context(Api::Gles);
        context.make_current(Some(context.pbuffer(2048, 2048))).unwrap();
        let mut pending = None;
        eventually("a fence is pending", || {
            for _ in 0..20 {
                // SAFETY: a context is current.
                unsafe { gl().Clear(gl::COLOR_BUFFER_BIT) };
            }
            let sync = display.create_sync(NATIVE, &[]).unwrap();
            gl_flush();
            let (file, descriptor) = (sync.sync_file().unwrap(), sync.descriptor().unwrap());
            pending = Some((sync, descriptor)).filter(|_| !is_readable(&file));
            pending.is_some()
        });
        let (sync, descriptor) = pending.unwrap();
        assert!(becomes_readable(&descriptor) && sync.is_signaled());
        assert!(threads_named("baton-wait").is_empty());
    });
}

#[test]
#[ignore = "needs a board: vkms old"]
fn a_destroyed_fence_keeps_no_descriptor_and_still_reaches_those_who_wait() {
    with_a_context(|display| {
        let timeline = SwTimeline::open();
        let watched = |value| {
            let sync = import(display)(timeline.fence(value));
            let descriptor = sync.descriptor().unwrap();
            sync.destroy().unwrap();
            descriptor
        };
        let before = descriptor_count();
        (0..50).for_each(|_| drop(watched(u32::MAX / 2)));
        eventually("they have left nothing", || descriptor_count() == before);
        eventually("no thread follows them", || threads_named("baton-").is_empty());

        // More than the kernel has room for at once.
        for value in 1..=600 {
            let descriptor = watched(value);
            assert_eq!((is_readable(&descriptor), descriptor_count()), (false, before + 1));
            timeline.advance();
            let mut count = [0; 8];
            assert!(becomes_readable(&descriptor));
            rustix::io::read(&descriptor, &mut count).unwrap();
            assert_eq!(u64::from_ne_bytes(count), 1);
        }

        let (sync, signal) = from_a_fence(import(display));
        let (waiter, any) = (wait_alone(sync), rules::wait_for_any(vec![sync]));
        sync.destroy().unwrap();
        rules::assert_nobody_wakes(&[waiter.id, any.id]);
        signal();
        assert_eq!((waiter.join(), any.join().map(|ended| ended.0)), (SATISFIED, SATISFIED));

        let descriptor = watched(u32::MAX / 2);
        display.terminate().unwrap();
        assert!(is_readable(&descriptor));
    });
}

#[test]
#[ignore = "needs a board: vkms"]
fn without_asynchronous_polls_baton_carries_a_destroyed_fences_signal_itself() {
    with_a_context(|display| {
        sandbox::remove(libc::SYS_io_setup);
        let (sync, signal) = from_a_fence(import(display));
        let descriptor = sync.descriptor().unwrap();
        sync.destroy().unwrap();
        eventually("the event thread follows it", || threads_named("baton-events").len() == 1);
        rules::assert_nobody_wakes(&[]);
        assert!(!is_readable(&descriptor));
        signal();
        assert!(becomes_readable(&descriptor));
    });
}
