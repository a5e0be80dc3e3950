//! Decodes with a stateful V4L2 memory-to-memory device, into dma-bufs.
//!
//! The steps are those of "Memory-to-Memory Stateful Video Decoder Interface" in Linux's manual.

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result, bail, ensure};

use super::interface::{Decoder, Step, Summary};
use super::tally::Tally;
use crate::ring::SLOTS;
use crate::v4l2::{Decoded, Device, Feeder, Frames};
use crate::video::{Converter, Frame, Nv12, Picture, Stream};

/// How long a device may take over the first frame.
const PATIENCE: Duration = Duration::from_secs(5);

pub struct V4l2 {
    device: Arc<Device>,
    stream: Box<dyn Stream>,
    feeder: Feeder,
    /// There are no buffers for frames until the device has found their size.
    frames: Option<Frames>,
    /// The frame that `read_into` has yet to return.
    pending: Option<(Frame, Arc<Nv12>)>,
    tally: Tally,
}

impl V4l2 {
    pub fn new(stream: Box<dyn Stream>) -> Result<Self> {
        let device = Arc::new(Device::find(stream.header())?);
        Self::start(Arc::clone(&device), stream).with_context(|| device.name.clone())
    }

    fn start(device: Arc<Device>, stream: Box<dyn Stream>) -> Result<Self> {
        let feeder = Feeder::new(&device, stream.header())?;
        let tally = Tally::default();
        let mut this = Self { device, stream, feeder, frames: None, pending: None, tally };
        // There is no EGL display yet to make syncs on.
        let deadline = Instant::now() + PATIENCE;
        loop {
            match this.decode()? {
                Step::Frame => return Ok(this),
                Step::End => bail!("no frame can be decoded"),
                Step::Busy | Step::Restarted => this.device.poll(deadline)?,
            }
        }
    }

    pub fn name(&self) -> String {
        format!("{}, through V4L2", self.device.name)
    }

    fn decode(&mut self) -> Result<Step> {
        let more = self.feeder.feed(&mut *self.stream)?;
        let Some(frames) = &mut self.frames else {
            return if self.device.source_changed()? { self.restart() } else { Ok(Step::Busy) };
        };
        if !more {
            frames.drain()?;
        }
        loop {
            match frames.next()? {
                Decoded::Frame(buffer, time) => {
                    let (period, shape) =
                        (self.stream.header().period, self.stream.shape(buffer.size));
                    let frame = self.tally.next(Some(time.as_secs_f64()), period, shape);
                    self.pending = Some((frame, buffer));
                    return Ok(Step::Frame);
                }
                Decoded::Damaged => self.tally.note_damage(),
                Decoded::NotYet => return Ok(Step::Busy),
                Decoded::NoMore if self.device.source_changed()? => return self.restart(),
                Decoded::NoMore => return Ok(Step::End),
            }
        }
    }

    /// Makes buffers for the frames that the device has announced.
    fn restart(&mut self) -> Result<Step> {
        // A device can agree to NV12 for a stream that is not 4:2:0, and then ask again for ever.
        let fruitless = self.frames.take().is_some_and(|frames| frames.has_given_nothing());
        ensure!(!fruitless, "it does not decode this video to NV12");
        self.frames = Some(Frames::new(&self.device, self.stream.header().colours, SLOTS)?);
        Ok(Step::Restarted)
    }
}

impl Decoder for V4l2 {
    fn summary(&self) -> Summary {
        let header = self.stream.header();
        let size = self.first_buffer().map_or(header.size, |buffer| buffer.size);
        Summary {
            codec: header.codec,
            format: "nv12",
            size,
            shape: self.stream.shape(size),
            period: header.period,
            length: header.frames,
        }
    }

    fn read_into(&mut self, picture: &mut Picture, _: &mut Converter) -> Result<Step> {
        let step = match self.pending {
            Some(_) => Step::Frame,
            None => self.decode().with_context(|| self.device.name.clone())?,
        };
        (picture.frame, picture.buffer) = self.pending.take().unzip();
        Ok(step)
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }

    fn check_complete(&self) -> Result<()> {
        self.stream.check_complete().and(self.tally.check_ending())
    }

    fn device(&self) -> Option<BorrowedFd<'_>> {
        Some(self.device.as_fd())
    }

    fn first_buffer(&self) -> Option<&Arc<Nv12>> {
        self.pending.as_ref().map(|(_, buffer)| buffer)
    }
}
