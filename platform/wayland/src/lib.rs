//! Wayland displays, frames and frame clocks.
//!
//! Frame syncs share a queue of Baton's own, which the event thread reads while one is armed. Each
//! clock and throttle has another, which its callers read. The application's queues are never dispatched.

mod callbacks;
mod compositor;
mod connection;
mod frame;
mod globals;
mod intake;
mod presentation;
mod queue;
mod reader;
mod refreshes;
mod surface;
mod throttle;

use std::os::fd::RawFd;
use std::sync::Arc;

use baton_khronos::egl::{self, types::EGLenum};
use baton_platform::{Server, WindowSystem};
use baton_process::probe;
use wayland_sys::client::wayland_client_option;

use crate::compositor::Compositor;

/// Wayland, through the application's libwayland-client.
pub struct Wayland;

impl WindowSystem for Wayland {
    fn recognise(&self, native: usize) -> Option<EGLenum> {
        // Every Wayland object starts with a pointer to its interface.
        probe::points_at(native, 0, c"wl_display_interface").then_some(egl::PLATFORM_WAYLAND_KHR)
    }

    fn socket(&self, platform: EGLenum, native: usize) -> Option<RawFd> {
        if platform != egl::PLATFORM_WAYLAND_KHR || self.recognise(native).is_none() {
            return None;
        }
        // SAFETY: it is a `wl_display`.
        Some(unsafe { (wayland_client_option()?.wl_display_get_fd)(native as _) })
    }

    fn default_platform(&self) -> Option<EGLenum> {
        let name = std::env::var_os("WAYLAND_DISPLAY").filter(|name| !name.is_empty());
        name.map(|_| egl::PLATFORM_WAYLAND_KHR)
    }

    unsafe fn server(&self, platform: EGLenum, native: usize) -> Option<Arc<dyn Server>> {
        // On the default display the connection is the driver's, so there can be no windows.
        (platform == egl::PLATFORM_WAYLAND_KHR && native != 0)
            .then(|| Arc::new(Compositor::new(native)) as _)
    }
}
