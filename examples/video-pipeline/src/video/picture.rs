//! Decoded frames.

use std::sync::Arc;
use std::time::Duration;

use ffmpeg_next::{format::Pixel, frame};

use super::{Nv12, Shape};
use crate::size::Size;

/// Room for one frame.
pub struct Picture {
    pub pixels: Pixels,
    /// The decoder's own buffer, if GL is to read the frame there instead.
    pub buffer: Option<Arc<Nv12>>,
    /// Which frame it is, or `None` after the last.
    pub frame: Option<Frame>,
}

impl Picture {
    pub fn new(size: Size) -> Self {
        Self { pixels: Pixels::new(size), buffer: None, frame: None }
    }
}

/// When and how to show a frame.
#[derive(Clone, Copy)]
pub struct Frame {
    /// Counted from 0.
    pub number: u64,
    /// How long after the frame before it is due.
    pub delay: Duration,
    /// How long a frame of this video usually lasts.
    pub period: Duration,
    pub shape: Shape,
}

/// RGBA rows from the top down, padded as FFmpeg's vector code needs them.
pub struct Pixels(pub(super) frame::Video);

impl Pixels {
    /// Transparent black.
    pub fn new(size: Size) -> Self {
        let mut image = frame::Video::new(Pixel::RGBA, size.width, size.height);
        image.data_mut(0).fill(0);
        Self(image)
    }

    pub fn size(&self) -> Size {
        Size::new(self.0.width(), self.0.height())
    }

    /// The distance from one row to the next in `bytes`.
    pub fn stride(&self) -> usize {
        self.0.stride(0)
    }

    pub fn bytes(&self) -> &[u8] {
        self.0.data(0)
    }

    /// The rows without their padding.
    pub fn rows(&self) -> impl Iterator<Item = &[u8]> {
        let length = self.size().row_bytes();
        self.bytes().chunks(self.stride()).map(move |row| &row[..length])
    }

    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u8]> {
        let (length, stride) = (self.size().row_bytes(), self.stride());
        self.0.data_mut(0).chunks_mut(stride).map(move |row| &mut row[..length])
    }
}
