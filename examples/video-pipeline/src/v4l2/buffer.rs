//! The description of a buffer, as it goes into a queue or comes out.

use std::time::Duration;

use super::sys::*;

/// NV12 needs no more.
const MOST_PLANES: usize = 2;

/// `raw` has the length of the contents in both interfaces.
#[derive(Default)]
pub struct Buffer {
    pub raw: v4l2_buffer,
    pub planes: [v4l2_plane; MOST_PLANES],
}

impl Buffer {
    pub fn new(index: u32) -> Self {
        Self { raw: v4l2_buffer { index, ..Default::default() }, ..Default::default() }
    }

    /// With `length` bytes of a frame. The device copies `time` to the decoded frame.
    pub fn filled(index: u32, length: usize, time: Duration) -> Self {
        let mut buffer = Self::new(index);
        buffer.raw.bytesused = length as u32;
        buffer.raw.timestamp.tv_sec = time.as_secs() as _;
        buffer.raw.timestamp.tv_usec = time.subsec_micros() as _;
        buffer
    }

    pub fn index(&self) -> u32 {
        self.raw.index
    }

    pub fn time(&self) -> Duration {
        let timeval { tv_sec, tv_usec } = self.raw.timestamp;
        Duration::from_secs(tv_sec as u64) + Duration::from_micros(tv_usec as u64)
    }

    pub fn is_empty(&self) -> bool {
        self.raw.bytesused == 0
    }

    pub fn is_damaged(&self) -> bool {
        self.raw.flags & V4L2_BUF_FLAG_ERROR != 0
    }
}
