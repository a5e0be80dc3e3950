//! EGL_BATON_frame_sync, on Xvfb and on Weston.

mod everywhere;
mod scene;
mod wayland;
mod x11;
