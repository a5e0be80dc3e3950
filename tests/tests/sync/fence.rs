//! EGL_KHR_fence_sync on real drivers.

use std::thread;

use baton_tests::*;

use crate::matrix::{everywhere, on_each_driver};
use crate::{FLUSH, SATISFIED};

#[test]
fn a_fence_has_its_attributes_and_signals_once_for_good() {
    everywhere(|display| {
        assert!(display.extensions().contains("EGL_KHR_fence_sync"));
        display.context(Api::Gles).current();
        let fence = display.fence();
        assert_eq!(fence.attribute(egl::SYNC_TYPE), Ok(egl::SYNC_FENCE));
        assert_eq!(fence.attribute(egl::SYNC_CONDITION), Ok(egl::SYNC_PRIOR_COMMANDS_COMPLETE));
        assert_eq!(fence.attribute(egl::WIDTH), Err(egl::BAD_ATTRIBUTE));
        assert_eq!(fence.wait_with(FLUSH, egl::FOREVER), SATISFIED);
        assert_eq!([fence.signal(), fence.unsignal()], [Err(egl::BAD_MATCH); 2]);
        display.release_current();
        assert!(fence.is_signaled());
        assert_eq!([fence.wait(0), fence.wait_with(FLUSH, egl::FOREVER)], [SATISFIED; 2]);
        fence.destroy().unwrap();
    });
}

#[test]
fn a_fence_needs_a_current_context_and_takes_no_attributes() {
    everywhere(|display| {
        assert_eq!(display.create_sync(egl::SYNC_FENCE, &[]), Err(egl::BAD_MATCH));
        display.context(Api::Gles).current();
        for attribute in [(egl::WIDTH, 1), (egl::SYNC_STATUS, 0), (egl::SYNC_CONDITION, 0)] {
            assert_eq!(display.create_sync(egl::SYNC_FENCE, &[attribute]), Err(egl::BAD_ATTRIBUTE));
        }
        display.release_current();
    });
}

#[test]
fn the_current_context_must_be_on_the_same_display() {
    isolated(|| {
        let (display, xvfb) = (Display::headless(), Xvfb::start());
        xvfb.xcb().egl_display().context(Api::Gles).current();
        for family in [Family::Core, Family::Khr] {
            let created = display.through(family).create_sync(egl::SYNC_FENCE, &[]);
            assert_eq!(created, Err(egl::BAD_MATCH));
        }
    });
}

#[test]
fn desktop_contexts_have_fences_too() {
    on_each_core(|| {
        for api in [Api::Gl, Api::GlCore, Api::Gles2] {
            let fence = Display::headless().context(api).current().display.fence();
            assert_eq!(
                (fence.server_wait(0), fence.wait_with(FLUSH, egl::FOREVER)),
                (Ok(()), SATISFIED)
            );
        }
    });
}

#[test]
fn polling_sees_a_flushed_fence_signal() {
    everywhere(|display| {
        display.context(Api::Gles).current();
        let texel = Texel::new();
        texel.paint(1);
        let by_wait = display.fence();
        eventually("a zero timeout is satisfied", || by_wait.wait_with(FLUSH, 0) == SATISFIED);
        texel.paint(2);
        let by_status = display.fence();
        // SAFETY: a context is current.
        unsafe { gl().Flush() };
        eventually("the status is signaled", || by_status.is_signaled());
    });
}

#[test]
fn another_thread_sees_the_drawing_once_the_fence_has_signaled() {
    on_each_driver(|display| {
        let context = display.context(Api::Gles).current();
        let (texel, reader) = (Texel::new(), context.shared());
        for value in 1..=10 {
            texel.paint(value);
            let fence = display.fence();
            // SAFETY: a context is current.
            unsafe { gl().Flush() };
            let read = move || {
                assert_eq!(fence.wait(egl::FOREVER), SATISFIED);
                reader.current();
                (texel.read(), display.release_current()).0
            };
            assert_eq!(thread::spawn(read).join().unwrap(), value);
            fence.destroy().unwrap();
        }
    });
}
