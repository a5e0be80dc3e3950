//! Sync objects. Each is a timeline whose kind is its EGL type.

pub mod core;
mod driver_calls;
pub mod driver_sync;
pub mod fence;
pub mod foreign;
pub mod kernel;
mod native_fence;
mod no_display;
mod object;
pub mod server_wait;
pub mod shared_page;
pub mod types;
pub mod vulkan_devices;
pub mod wait;

pub use object::{Found, attribute, create, destroy, find, look_up, status_token};
pub use types::type_of;
