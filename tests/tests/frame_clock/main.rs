//! EGL_CHROMIUM_sync_control and EGL_ANGLE_sync_control_rate, on Xvfb and on Weston.

mod clock;
mod default_display;
mod drivers;
mod everywhere;
#[allow(unused)] // It has more than this suite needs.
#[path = "../frame_sync/scene.rs"]
mod scene;
mod wayland;
mod x11;
