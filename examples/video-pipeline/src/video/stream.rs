//! Compressed video, as a V4L2 decoder takes it.

use std::time::Duration;

use anyhow::Result;

use super::{Colours, Shape};
use crate::size::Size;

/// A file that gives one compressed frame at a time.
pub trait Stream: Send {
    fn header(&self) -> &Header;

    /// How a frame of this size should look on a screen.
    fn shape(&self, size: Size) -> Shape;

    fn read(&mut self) -> Result<Option<Chunk>>;

    /// After the last frame: fails if the file ended before it should have.
    fn check_complete(&self) -> Result<()>;
}

/// What a file says of its video.
pub struct Header {
    pub codec: &'static str,
    /// V4L2's name for the codec.
    pub fourcc: [u8; 4],
    pub size: Size,
    pub colours: Colours,
    /// The usual time from one frame to the next, in seconds.
    pub period: f64,
    pub frames: Option<u64>,
}

/// One compressed frame.
pub struct Chunk {
    pub bytes: Vec<u8>,
    /// When to show it, or zero if the file does not say.
    pub time: Duration,
}
