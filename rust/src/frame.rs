//! Frame syncs.

use std::ffi::c_void;

use baton_khronos::baton::SYNC_FRAME;

use crate::attributes::Attributes;
use crate::{Display, EglSync, Result};

impl Display {
    /// Makes a sync that signals when the window system wants the next frame of `surface`, which is
    /// a window's `EGLSurface`. Destroying the surface releases its waiters.
    ///
    /// It starts signaled. For each frame: wait, draw, [`rearm`](EglSync::rearm), and swap with an
    /// interval of 0. On Wayland it does not signal while the window is hidden.
    ///
    /// # Errors
    /// `EGL_BAD_SURFACE` for any other handle, and `EGL_BAD_PARAMETER` unless the display is on
    /// Wayland, or on X11 with Present.
    ///
    /// # Safety
    /// Baton's own thread uses the window and its connection. Destroy the surface, or terminate the
    /// display, before you destroy a `wl_surface` or close the connection.
    pub unsafe fn frame(&self, surface: *const c_void) -> Result<EglSync> {
        self.create(SYNC_FRAME, &Attributes::signaled_frame(surface))
    }
}
