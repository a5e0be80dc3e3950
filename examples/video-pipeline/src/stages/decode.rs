//! The decoder thread. It has no GL context: reusable syncs and the kernel's syncs need none.

use std::time::Duration;

use anyhow::{Context as _, Result};

use crate::decoder::{Decoder, Step};
use crate::egl::Sync;
use crate::ring::Ring;
use crate::video::{Converter, Picture};

/// What becomes of frames that arrive in dma-bufs.
#[derive(Clone, Copy)]
pub struct Handling {
    /// GL reads them where they are.
    pub import: bool,
    /// The CPU converts them even so, for comparison.
    pub verify: bool,
}

/// Fills free slots with frames. Returns how many of them have stayed in their dma-bufs.
pub fn run(ring: &Ring, decoder: &mut dyn Decoder, handling: Handling) -> Result<u64> {
    let mut source = Source { ring, decoder, converter: Converter::default(), readiness: None };
    let mut in_place = 0;
    for number in 0.. {
        let Some(slot) = ring.take(number, |slot| &slot.free)? else { break };
        let mut picture = slot.picture()?;
        if picture.buffer.is_some() {
            // V4L2 takes no fences, so GL must have read a buffer before the decoder gets it back.
            slot.uploaded.wait()?;
        }
        (picture.frame, picture.buffer) = (None, None);

        source.read_into(&mut picture)?;
        if let Some(buffer) = picture.buffer.take() {
            let import = handling.import && buffer.size == slot.texture.size;
            if !import || handling.verify {
                source.converter.convert_nv12(&buffer, &mut picture.pixels)?;
            }
            picture.buffer = import.then_some(buffer);
            in_place += u64::from(import);
        }
        let ended = picture.frame.is_none();
        drop(picture);
        slot.decoded.give()?;
        if ended {
            break;
        }
    }
    Ok(in_place)
}

struct Source<'a> {
    ring: &'a Ring<'a>,
    decoder: &'a mut dyn Decoder,
    converter: Converter,
    /// The decoder's device has a frame, and has room for more of the file.
    readiness: Option<[Sync<'a>; 2]>,
}

impl Source<'_> {
    /// Leaves the picture empty at the end of the video, or if the ring is stopped.
    fn read_into(&mut self, picture: &mut Picture) -> Result<()> {
        while !self.ring.is_stopped() {
            match self.decoder.read_into(picture, &mut self.converter)? {
                Step::Frame | Step::End => break,
                Step::Busy => self.wait()?,
                // A sync fails if it finds the device with no buffers, as it may just have been.
                Step::Restarted => self.readiness = None,
            }
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        let [frame, room] = match &self.readiness {
            Some(syncs) => {
                syncs.iter().try_for_each(Sync::arm_if_signaled)?;
                syncs
            }
            None => {
                let device =
                    self.decoder.device().context("the decoder has nothing to wait for")?;
                let frame = Sync::readable(self.ring.display, device, "decoder has a frame")?;
                let room = Sync::writable(self.ring.display, device, "decoder has room")?;
                self.readiness.insert([frame, room])
            }
        };
        self.ring.wait_for_any(&[frame, room], Duration::MAX).context("waiting for the decoder")?;
        Ok(())
    }
}
