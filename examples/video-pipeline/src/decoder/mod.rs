//! Where the decode thread gets frames: from a V4L2 device, or from FFmpeg.

mod choice;
mod ffmpeg;
mod interface;
mod tally;
mod v4l2;

pub use choice::open;
pub use interface::{Decoder, Step};
