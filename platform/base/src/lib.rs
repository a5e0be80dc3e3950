//! What a window system supplies to Baton: the traits that X11 and Wayland both implement.

mod answers;
mod clock;
mod frames;
mod swaps;
mod throttle;
mod time;

use std::os::fd::RawFd;
use std::sync::Arc;

use baton_khronos::egl::types::EGLenum;
use baton_timeline::Source;

pub use answers::Answers;
pub use clock::{Clock, Rate, Reading, Refresh};
pub use frames::FrameRequests;
pub use swaps::{Fate, Swaps, Tell};
pub use throttle::{Progress, Throttle};
pub use time::time_on;

/// A window system whose native displays Baton knows.
pub trait WindowSystem: Sync {
    /// The EGL platform of the native display at `native`, if it is one of this system's.
    /// Any value is safe to pass, and no library is loaded to find out.
    fn recognise(&self, native: usize) -> Option<EGLenum>;

    /// The socket of the native display at `native`, if that is one of `platform` and of this system.
    /// Any value is safe to pass.
    fn socket(&self, platform: EGLenum, native: usize) -> Option<RawFd>;

    /// The platform for `EGL_DEFAULT_DISPLAY`, if the environment names a server of this system.
    fn default_platform(&self) -> Option<EGLenum>;

    /// The server behind a native display, if `platform` is this system's. Nothing is opened yet.
    ///
    /// # Safety
    /// `native` must be zero for the default display, or a native display of `platform` that is
    /// open whenever the result is asked about its features, a fence or a frame.
    unsafe fn server(&self, platform: EGLenum, native: usize) -> Option<Arc<dyn Server>>;
}

/// The X server or the compositor behind one initialized display.
pub trait Server: Send + Sync {
    /// Whether [`import_fence`](Self::import_fence) works. Starts no thread.
    fn has_fences(&self) -> bool {
        false
    }

    /// A volatile source that follows the server's fence `id`, if there is such a fence.
    fn import_fence(&self, _id: u32) -> Option<Arc<dyn Source>> {
        None
    }

    /// Whether [`request_frame`](Self::request_frame) works. Starts no thread.
    fn has_frames(&self) -> bool;

    /// A source that signals when the server wants the frame after `window`'s next one.
    ///
    /// # Safety
    /// `window` must be a live native window, as `eglCreateWindowSurface` takes it.
    unsafe fn request_frame(&self, window: usize) -> Option<Arc<dyn Source>>;

    /// Signals the sources that wait for a frame of `window`, and lets go of it.
    fn forget_window(&self, window: usize);

    /// Whether [`clock`](Self::clock) works. Starts no thread. A server that can only be asked by a
    /// read that may block for ever is taken to have one, unless `may_read`.
    fn has_clock(&self, may_read: bool) -> bool;

    /// A new frame clock for `window`. It starts no thread, and opens nothing unless it is read,
    /// since the application may have confined itself. Drop it before [`close`](Self::close).
    ///
    /// # Safety
    /// As for [`request_frame`](Self::request_frame).
    unsafe fn clock(&self, window: usize) -> Option<Arc<dyn Clock>>;

    /// A new throttle for `window`, if this server can keep a driver's swap waiting for ever.
    ///
    /// # Safety
    /// As for [`request_frame`](Self::request_frame).
    unsafe fn throttle(&self, _window: usize) -> Option<Box<dyn Throttle>> {
        None
    }

    /// Ends all tasks and connections. This is the last call.
    fn close(&self);
}
