//! Windows with a swap timeout, and ways to swap them.

use std::time::{Duration, Instant};

use baton_tests::egl::types::{EGLBoolean, EGLDisplay, EGLSurface, EGLenum, EGLint};
use baton_tests::*;

use crate::scene::Scene;

pub const NEVER: Duration = Duration::from_secs(3600);
/// No running compositor takes this long. Forty of it would miss the test's deadline.
pub const LONG: Duration = Duration::from_secs(2);
pub const SHORT: Duration = Duration::from_millis(40);
/// Weston's.
pub const REFRESH: Duration = Duration::from_micros(16_666);

pub const WITH_DAMAGE: [&str; 2] = ["eglSwapBuffersWithDamageKHR", "eglSwapBuffersWithDamageEXT"];

pub struct Desktop {
    pub weston: Weston,
    pub wayland: Wayland,
    pub display: Display,
}

pub fn with_timeout(timeout: Duration) -> Test<'static> {
    quiet().env("BATON_SWAP_TIMEOUT", format!("{}ms", timeout.as_millis()))
}

impl Desktop {
    pub fn start() -> Self {
        let weston = Weston::start();
        let wayland = weston.connect();
        Self { display: wayland.egl_display(), weston, wayland }
    }

    /// The same on `mesa_like_a_gpu.c`, whose least swap interval is `least`.
    pub fn like_a_gpu(least: EGLint) -> Self {
        let (library, least) = (scratch().join("like_a_gpu.so"), format!("-DLEAST={least}"));
        let flags = ["-shared", "-fPIC", &least, "-ldl"];
        compile_c("tests/tests/swap_timeout/mesa_like_a_gpu.c", &library, &flags);
        use_vendor_files(&[&vendor_file("like_a_gpu.json", &library)]);
        Self::start()
    }

    /// A current window that is shown, and has the default swap interval.
    pub fn visible(&mut self) -> (Scene, WaylandWindow) {
        let window = self.wayland.window(32, 32);
        (self.scene(window.native()), window)
    }

    /// The same for one that is not.
    pub fn hidden(&self) -> (Scene, HiddenWindow) {
        let window = self.wayland.hidden_window();
        (self.scene(window.native()), window)
    }

    fn scene(&self, window: usize) -> Scene {
        let context = self.display.context(Api::Gles2);
        Scene { display: self.display, context, surface: context.window_surface(window) }.current()
    }
}

impl Scene {
    pub fn current(self) -> Self {
        self.context.make_current(Some(self.surface)).unwrap();
        self
    }

    pub fn set_interval(self, interval: EGLint) {
        // SAFETY: EGL checks the handle.
        checked(unsafe { egl().SwapInterval(self.display.raw(), interval) }).unwrap();
    }

    /// How long `count` frames take, after two that set the pace.
    pub fn time(self, count: u32) -> Duration {
        (0..2).for_each(|_| self.draw());
        let start = Instant::now();
        (0..count).for_each(|_| self.draw());
        start.elapsed()
    }

    /// Swaps through one of [`WITH_DAMAGE`], with `count` of one rectangle.
    pub fn swap_with_damage(self, name: &str, count: EGLint) -> EglResult<()> {
        type Swap =
            unsafe extern "C" fn(EGLDisplay, EGLSurface, *const EGLint, EGLint) -> EGLBoolean;
        let (swap, rectangle) = (function::<Swap>(name), [0, 0, 1, 1]);
        assert!(count <= 1);
        // SAFETY: the list is long enough.
        checked(unsafe { swap(self.display.raw(), self.surface.raw(), rectangle.as_ptr(), count) })
            .map(drop)
    }

    pub fn query(self, name: EGLenum) -> EGLint {
        let (display, surface, mut value) = (self.display.raw(), self.surface.raw(), -1);
        // SAFETY: the pointer is to a local.
        checked(unsafe { egl().QuerySurface(display, surface, name as EGLint, &mut value) })
            .unwrap();
        value
    }

    /// Swaps a hidden window twice on another thread, which must block.
    pub fn blocked(self) -> Sleeper<EglResult<()>> {
        self.display.release_current();
        let sleeper =
            Sleeper::start(move || self.current().surface.swap().and(self.surface.swap()));
        std::thread::sleep(4 * SHORT);
        sleeper.assert_blocked();
        sleeper
    }
}
