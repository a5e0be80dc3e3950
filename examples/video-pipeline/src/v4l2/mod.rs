//! Safe wrappers for a V4L2 decoder and its two queues. None of them blocks, but for `poll`.

mod buffer;
mod device;
mod feeder;
mod frames;
mod queue;
mod sys;

pub use device::Device;
pub use feeder::Feeder;
pub use frames::{Decoded, Frames};
