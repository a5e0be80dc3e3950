//! Frame syncs, on Xvfb and Weston.

use std::time::{Duration, Instant};

use baton::{Display, EglSync, Error};
use baton_tests::{self as c, Api, Surface, Weston, Xvfb, egl, quiet};
use pollster::block_on;

/// A current surface on `window`, and its frame sync.
fn frames_of(in_c: c::Display, window: usize) -> (Surface, EglSync) {
    let context = in_c.context(Api::Gles2);
    let surface = context.window_surface(window);
    context.make_current(Some(surface)).unwrap();
    // SAFETY: Baton checks the display.
    c::checked(unsafe { c::egl().SwapInterval(in_c.raw(), 0) }).unwrap();
    // SAFETY: the harness never closes a connection, and the tests destroy the surface first.
    let wanted = unsafe { Display::from_raw(in_c.raw()).unwrap().frame(surface.raw()) };
    (surface, wanted.unwrap())
}

fn assert_paced(surface: Surface, wanted: &EglSync) {
    assert_eq!(wanted.is_signaled(), Ok(true));
    let start = Instant::now();
    block_on(async {
        for _ in 0..10 {
            wanted.await.and_then(|()| wanted.rearm()).unwrap();
            surface.swap().unwrap();
        }
    });
    // Both servers refresh 60 times a second.
    assert!(start.elapsed() >= Duration::from_millis(100), "{:?}", start.elapsed());
    assert_eq!(wanted.wait(Duration::MAX), Ok(()));
}

#[test]
fn x11_paces_an_async_loop_and_its_death_fails_the_future() {
    quiet().run(|| {
        let mut xvfb = Xvfb::start();
        let xcb = xvfb.xcb();
        let (surface, wanted) = frames_of(xcb.egl_display(), xcb.window(32, 32));
        assert_paced(surface, &wanted);
        assert_eq!(wanted.signal(), Err(Error::Egl(egl::BAD_MATCH)));
        xvfb.kill();
        let next = wanted.rearm().and_then(|()| block_on(wanted.signaled()));
        assert_eq!(next, Err(Error::Lost));
    });
}

#[test]
fn wayland_paces_an_async_loop_and_destroying_the_surface_releases_the_future() {
    quiet().run(|| {
        let weston = Weston::start();
        let mut wayland = weston.connect();
        let (in_c, window) = (wayland.egl_display(), wayland.window(32, 32));
        let (surface, wanted) = frames_of(in_c, window.native());
        assert_paced(surface, &wanted);

        // With no swap, the compositor is never asked.
        wanted.rearm().unwrap();
        let next = wanted.signaled();
        assert_eq!(wanted.wait(Duration::from_millis(50)), Err(Error::TimedOut));
        in_c.release_current();
        surface.destroy().unwrap();
        assert_eq!(block_on(next), Ok(()));
    });
}

#[test]
fn only_a_window_has_frames() {
    quiet().run(|| {
        let xvfb = Xvfb::start();
        let on_x11 = (xvfb.xcb().egl_display(), egl::BAD_SURFACE);
        for (in_c, code) in [on_x11, (c::Display::headless(), egl::BAD_PARAMETER)] {
            let pbuffer = in_c.context(Api::Gles2).pbuffer(8, 8);
            // SAFETY: there is no window.
            let refused = unsafe { Display::from_raw(in_c.raw()).unwrap().frame(pbuffer.raw()) };
            assert_eq!(refused.err(), Some(Error::Egl(code)));
        }
    });
}
