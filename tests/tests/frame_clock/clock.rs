//! The two functions, and a driver that lacks them.

use std::path::PathBuf;

use baton_tests::egl::types::{EGLBoolean, EGLDisplay, EGLSurface, EGLint};
use baton_tests::*;
use rustix::time::{ClockId, clock_gettime};

use crate::scene::Scene;

pub const VALUES: &str = "EGL_CHROMIUM_sync_control";
pub const RATE: &str = "EGL_ANGLE_sync_control_rate";

pub type GetValues =
    unsafe extern "C" fn(EGLDisplay, EGLSurface, *mut u64, *mut u64, *mut u64) -> EGLBoolean;
pub type GetRate =
    unsafe extern "C" fn(EGLDisplay, EGLSurface, *mut EGLint, *mut EGLint) -> EGLBoolean;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Values {
    pub ust: u64,
    pub msc: u64,
    pub sbc: u64,
}

impl Scene {
    pub fn values(self) -> EglResult<Values> {
        let (get, mut it) = (function::<GetValues>("eglGetSyncValuesCHROMIUM"), Values::default());
        // SAFETY: EGL checks the handles, and the pointers are to a local.
        checked(unsafe {
            get(self.display.raw(), self.surface.raw(), &mut it.ust, &mut it.msc, &mut it.sbc)
        })?;
        Ok(it)
    }

    pub fn rate(self) -> EglResult<(EGLint, EGLint)> {
        let (get, mut it) = (function::<GetRate>("eglGetMscRateANGLE"), (0, 0));
        // SAFETY: EGL checks the handles, and the pointers are to a local.
        checked(unsafe { get(self.display.raw(), self.surface.raw(), &mut it.0, &mut it.1) })?;
        Ok(it)
    }

    /// The values, once the server has answered. On a busy machine that may take several calls.
    pub fn reading(self) -> Values {
        let mut values = self.values();
        if values.is_err() {
            eventually("the server answers", || {
                values = self.values();
                values.is_ok()
            });
        }
        values.unwrap()
    }

    pub fn expect_rate(self, rate: (EGLint, EGLint)) {
        eventually("the rate is right", || self.rate() == Ok(rate));
    }

    /// Draws a frame, and returns the clock once it has counted that and a later refresh.
    pub fn shown(self) -> Values {
        let mut before = self.reading();
        let (start, swaps) = (now(), before.sbc + 1);
        self.draw();
        eventually("the frame is shown", || {
            before = self.reading();
            before.sbc == swaps && before.ust > start
        });
        before
    }
}

/// `CLOCK_MONOTONIC`, in microseconds.
pub fn now() -> u64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as u64 * 1_000_000 + time.tv_nsec as u64 / 1000
}

/// The vendor file of a Mesa whose only extension of the two is `own`, if that is not empty.
pub fn mesa_with(own: &str) -> PathBuf {
    let (library, own) = (scratch().join("mesa_with.so"), format!("-DOWN=\"{own}\""));
    compile_c("tests/tests/frame_clock/mesa_with.c", &library, &["-shared", "-fPIC", &own, "-ldl"]);
    vendor_file("mesa_with.json", &library)
}

/// Runs `body` on Xvfb, with a driver that has neither extension.
pub fn on_x11(body: impl FnOnce(Scene, Xcb, u32, &mut Xvfb)) {
    quiet().run(|| {
        use_vendor_files(&[&mesa_with("")]);
        let mut xvfb = Xvfb::start();
        let xcb = xvfb.xcb();
        let window = xcb.window(32, 32);
        body(Scene::new(xcb.egl_display(), window), xcb, window as u32, &mut xvfb);
    });
}

/// The same on `EGL_DEFAULT_DISPLAY`.
pub fn on_default_display(test: Test, body: impl FnOnce(Scene, Xcb, u32, &mut Xvfb)) {
    test.run(|| {
        use_vendor_files(&[&mesa_with("")]);
        let mut xvfb = Xvfb::start().exported();
        let xcb = xvfb.xcb();
        let window = xcb.window(32, 32);
        let display = Display::get(std::ptr::null()).unwrap().initialized();
        body(Scene::new(display, window), xcb, window as u32, &mut xvfb);
    });
}
