//! The extensions that Baton adds, and the extension strings. Their types of sync are in `sync`.

mod extension;
mod frame_clock;
mod frame_sync;
mod kernel_sync;
mod keyed_mutex;
mod list;
mod shared_sync;
mod strings;
mod sync_fd;
mod sync_reuse;
mod vulkan_semaphore;
mod wait_multiple;

pub use list::{CLIENT, DISPLAY};
pub use strings::{of_client, of_display};
