//! Finding the driver for a display, and sending a thread's GL calls to it.

pub mod attach;
mod closed_table;
pub mod default_device;
mod device_names;
pub mod devices;
pub mod drivers;
pub mod get_display;
pub mod gl;
pub mod interop;
pub mod make_current;
mod monolithic_display;
mod platform_setting;
mod recognise;
mod tracking;
