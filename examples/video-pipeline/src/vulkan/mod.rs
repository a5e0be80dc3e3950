//! `--vulkan`: a Vulkan queue writes the frames into memory that GL samples.
//!
//! EGL_BATON_vulkan_semaphore turns EGL syncs into points on timeline semaphores, so there is no
//! `VkFence`, no semaphore of the player's own and no `glFinish` between the two APIs.

mod device;
mod instance;
mod memory;
mod transfer;

pub use device::Device;
pub use transfer::Transfers;
