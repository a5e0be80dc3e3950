//! X11 displays, fences and frames.

mod recognise;

use baton_khronos::egl::{self, types::EGLenum};
use baton_platform::WindowSystem;

/// X11, through Xlib or XCB.
pub struct X11;

impl WindowSystem for X11 {
    fn recognise(&self, native: usize) -> Option<EGLenum> {
        let xlib = recognise::is_xlib_display(native).then_some(egl::PLATFORM_X11_KHR);
        xlib.or_else(|| recognise::is_xcb_connection(native).then_some(egl::PLATFORM_XCB_EXT))
    }

    fn default_platform(&self) -> Option<EGLenum> {
        std::env::var_os("DISPLAY").filter(|name| !name.is_empty()).map(|_| egl::PLATFORM_X11_KHR)
    }
}
