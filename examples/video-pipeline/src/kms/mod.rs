//! Safe wrappers for a monitor that no window system uses: GBM's buffers, and atomic KMS.

mod card;
mod framebuffer;
mod monitor;
mod object;
mod route;

pub use monitor::Monitor;
