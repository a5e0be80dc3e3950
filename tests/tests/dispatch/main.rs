//! Baton in the place of libglvnd's libEGL. Where nothing may differ, a test runs on both.

mod debug;
mod default_device;
mod default_display;
mod devices;
mod discovery;
mod displays;
mod exports;
mod extensions;
mod first_thread;
mod forwarding;
mod glx;
mod habits;
mod references;
mod reused_display;
mod sync_habits;
mod threads;
mod vendors;
