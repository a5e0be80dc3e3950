//! Timelines as points on the timeline semaphores of an application's own Vulkan device.
//!
//! | direction | how |
//! | --- | --- |
//! | a queue waits for a timeline | [`Device::wait_point`]: a watcher signals a semaphore from the host |
//! | a queue signals a timeline | [`Device::signal_point`]: a source follows a semaphore of ours |
//! | a timeline stands for a queue's work | [`Device::source`]: a source follows the application's |
//!
//! The two kinds of point come from separate pools, so the host never signals a semaphore that a
//! queue may have a signal pending on.

mod arrival;
mod device;
mod functions;
mod gate;
mod signal_point;
mod wait_point;

pub use device::Device;

use ash::vk;

use crate::timeline::Timeline;

/// A value on a timeline semaphore.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point {
    /// The semaphore.
    pub semaphore: vk::Semaphore,
    /// The value that it must reach.
    pub value: u64,
}

/// Why a device could not do what was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The device has been detached.
    Detached,
    /// The driver has reported `VK_ERROR_DEVICE_LOST`.
    Lost,
    /// Out of memory or timelines.
    NoRoom,
    /// The timeline is signaled, so there is no next signal to give to a queue.
    Signaled,
}

/// One signal of one timeline.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Occasion {
    handle: usize,
    value: u64,
}

impl Occasion {
    /// The signal that releases a waiter who found the value `seen`.
    fn after(timeline: &Timeline, seen: u64) -> Self {
        Self { handle: timeline.handle(), value: seen | 1 }
    }
}
