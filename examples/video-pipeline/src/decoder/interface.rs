//! What a decoder must supply.

use std::fmt;
use std::os::fd::BorrowedFd;
use std::sync::Arc;

use anyhow::Result;

use super::tally::Tally;
use crate::size::Size;
use crate::video::{Converter, Nv12, Picture, Shape};

/// A file that is being decoded. It starts with its first frame ready, so a bad file fails early.
pub trait Decoder: Send {
    /// The video, as far as its first frame shows.
    fn summary(&self) -> Summary;

    /// Gives an empty picture the next frame, as pixels or as a buffer. Never waits for a device.
    fn read_into(&mut self, picture: &mut Picture, converter: &mut Converter) -> Result<Step>;

    fn tally(&self) -> &Tally;

    /// After the last frame: fails if the file stopped short.
    fn check_complete(&self) -> Result<()>;

    /// What to wait for after `Step::Busy`, if a device does the work.
    fn device(&self) -> Option<BorrowedFd<'_>> {
        None
    }

    /// The first frame, until it is read, if frames come in dma-bufs.
    fn first_buffer(&self) -> Option<&Arc<Nv12>> {
        None
    }
}

/// How far a decoder has come.
#[derive(PartialEq)]
pub enum Step {
    Frame,
    /// Try again once the device is readable or writable.
    Busy,
    /// The device has been set up for frames of another size. Try again.
    Restarted,
    End,
}

#[derive(Clone, Copy)]
pub struct Summary {
    pub codec: &'static str,
    pub format: &'static str,
    pub size: Size,
    pub shape: Shape,
    /// The usual time from one frame to the next, in seconds.
    pub period: f64,
    /// How many frames to expect, if the file says.
    pub length: Option<u64>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rate = (100.0 / self.period).round() / 100.0;
        write!(f, "{}, {} {}, {rate} frames/s", self.codec, self.size, self.format)
    }
}
