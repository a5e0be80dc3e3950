//! What a window system supplies to Baton: the one trait that X11 and Wayland both implement.

pub mod probe;

use baton_khronos::egl::types::EGLenum;

/// A window system whose native displays Baton knows.
pub trait WindowSystem: Sync {
    /// The EGL platform of the native display at `native`, if it is one of this system's.
    /// Any value is safe to pass, and no library is loaded to find out.
    fn recognise(&self, native: usize) -> Option<EGLenum>;

    /// The platform for `EGL_DEFAULT_DISPLAY`, if the environment names a server of this system.
    fn default_platform(&self) -> Option<EGLenum>;
}
