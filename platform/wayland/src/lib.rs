//! Wayland displays and frames.

use baton_khronos::egl::{self, types::EGLenum};
use baton_platform::{WindowSystem, probe};

/// Wayland, through the application's libwayland-client.
pub struct Wayland;

impl WindowSystem for Wayland {
    fn recognise(&self, native: usize) -> Option<EGLenum> {
        // Every Wayland object starts with a pointer to its interface.
        probe::points_at(native, 0, c"wl_display_interface").then_some(egl::PLATFORM_WAYLAND_KHR)
    }

    fn default_platform(&self) -> Option<EGLenum> {
        let name = std::env::var_os("WAYLAND_DISPLAY").filter(|name| !name.is_empty());
        name.map(|_| egl::PLATFORM_WAYLAND_KHR)
    }
}
