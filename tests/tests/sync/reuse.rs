//! EGL_EXT_sync_reuse.

use baton_tests::egl::types::{EGLAttrib, EGLenum};
use baton_tests::*;

use crate::matrix::{everywhere, on_each_driver, on_the_fake};
use crate::reusable::waiters;
use crate::{EXPIRED, FLUSH, SATISFIED};

pub const SIGNALED: [(EGLenum, EGLAttrib); 1] = [(egl::SYNC_STATUS, egl::SIGNALED as _)];
pub const UNSIGNALED: [(EGLenum, EGLAttrib); 1] = [(egl::SYNC_STATUS, egl::UNSIGNALED as _)];

#[test]
fn a_reusable_sync_starts_in_either_state_and_is_unsignaled_once() {
    everywhere(|display| {
        assert!(display.extensions().contains("EGL_EXT_sync_reuse"));
        assert!(!display.create_sync(egl::SYNC_REUSABLE_KHR, &UNSIGNALED).unwrap().is_signaled());
        let sync = display.create_sync(egl::SYNC_REUSABLE_KHR, &SIGNALED).unwrap();
        for list in [&[(egl::WIDTH, 1)], &UNSIGNALED] {
            assert_eq!(sync.reuse_with(list), Err(egl::BAD_ATTRIBUTE));
        }
        assert_eq!(sync.wait(0), SATISFIED);
        assert_eq!([sync.reuse(), sync.reuse()], [Ok(()), Err(egl::BAD_ACCESS)]);
        assert_eq!(sync.wait(0), EXPIRED);
        display.terminate().unwrap();
        assert_eq!(sync.reuse(), Err(egl::BAD_DISPLAY));
    });
}

#[test]
fn a_signaled_fence_needs_no_context_until_it_is_unsignaled() {
    everywhere(|display| {
        assert_eq!(display.create_sync(egl::SYNC_FENCE, &UNSIGNALED), Err(egl::BAD_MATCH));
        let fence = display.create_sync(egl::SYNC_FENCE, &SIGNALED).unwrap();
        assert_eq!(fence.attribute(egl::SYNC_TYPE), Ok(egl::SYNC_FENCE));
        assert_eq!(fence.attribute(egl::SYNC_CONDITION), Ok(egl::SYNC_PRIOR_COMMANDS_COMPLETE));
        assert_eq!((fence.reuse(), fence.wait(0)), (Err(egl::BAD_MATCH), SATISFIED));
        display.context(Api::Gles).current();
        fence.server_wait(0).unwrap();
        assert_eq!(fence.reuse_with(&[(egl::WIDTH, 1)]), Err(egl::BAD_ATTRIBUTE));
        assert!(fence.is_signaled());
        display.release_current();
    });
}

#[test]
fn one_fence_serves_frame_after_frame_in_any_context() {
    on_each_driver(|display| {
        let fence = display.create_sync(egl::SYNC_FENCE, &SIGNALED).unwrap();
        let first = display.context(Api::Gles).current();
        let (texel, contexts) = (Texel::new(), [first, first.shared()]);
        for frame in 1..=20 {
            texel.paint(frame);
            fence.reuse().unwrap();
            assert_eq!(fence.wait_with(FLUSH, egl::FOREVER), SATISFIED);
            contexts[usize::from(frame % 2)].current();
            assert_eq!(texel.read(), frame);
        }
    });
}

#[test]
fn a_reused_fence_stands_for_a_new_fence_of_the_drivers() {
    on_the_fake(|fake, display| {
        let fence = display.create_sync(egl::SYNC_FENCE, &UNSIGNALED).unwrap();
        for _ in 0..3 {
            assert_eq!((fence.wait(0), fence.reuse()), (EXPIRED, Err(egl::BAD_ACCESS)));
            let waiters = waiters(fence);
            fake.complete_fences();
            // Nobody has asked for the status, and the waiters may not have woken yet.
            fence.reuse().unwrap();
            assert_eq!(waiters.map(Sleeper::join), [SATISFIED; 3]);
        }
        fence.destroy().unwrap();
        eventually("the driver has no fences", || fake.live_fences() == 0);
    });
}

#[test]
fn a_native_fence_may_start_signaled_only_without_a_descriptor() {
    on_the_fake(|fake, display| {
        let (kind, name) = (egl::SYNC_NATIVE_FENCE_ANDROID, egl::SYNC_NATIVE_FENCE_FD_ANDROID);
        let given = std::os::fd::IntoRawFd::into_raw_fd(tempfile::tempfile().unwrap());
        let with_both = display.create_sync(kind, &[SIGNALED[0], (name, given as _)]);
        assert_eq!(with_both, Err(egl::BAD_ATTRIBUTE));
        let fence = display.create_sync(kind, &[SIGNALED[0], (name, -1)]).unwrap();
        assert_eq!((fence.is_signaled(), fake.live_fences()), (true, 0));
        fence.reuse().unwrap();
        assert_eq!((fence.is_signaled(), fake.live_fences()), (false, 1));
        fence.destroy().unwrap();
        eventually("the driver has no fences", || fake.live_fences() == 0);
    });
}
