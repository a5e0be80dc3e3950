//! Decodes on the CPU, into RGBA pixels.

use anyhow::{Context as _, Result, ensure};
use ffmpeg_next::codec::{self, threading};
use ffmpeg_next::{Error, decoder, error::EAGAIN, frame};

use super::interface::{Decoder, Step, Summary};
use super::tally::Tally;
use crate::size::Size;
use crate::video::{Converter, File, Picture, Shape};

pub struct Ffmpeg {
    file: File,
    decoder: decoder::Video,
    /// The newest frame out of the decoder, and whether `read_into` has yet to return it.
    decoded: frame::Video,
    pending: bool,
    tally: Tally,
}

impl Ffmpeg {
    pub fn new(file: File) -> Result<Self> {
        let mut context = codec::Context::from_parameters(file.stream().parameters())?;
        context.set_threading(threading::Config::kind(threading::Type::Frame));
        let decoder = context.decoder().video().context("FFmpeg cannot decode its video stream")?;
        let decoded = frame::Video::empty();
        let mut this = Self { file, decoder, decoded, pending: true, tally: Tally::default() };
        ensure!(this.decode()?, "it is truncated or damaged: no frame can be decoded");
        Ok(this)
    }

    fn size(&self) -> Size {
        Size::new(self.decoded.width(), self.decoded.height())
    }

    fn shape(&self) -> Shape {
        Shape::of(self.size(), self.decoded.aspect_ratio(), &self.file.stream())
    }

    fn decode(&mut self) -> Result<bool> {
        loop {
            match self.decoder.receive_frame(&mut self.decoded) {
                Ok(()) => {
                    if self.decoded.has_decode_errors() {
                        self.tally.note_damage();
                    }
                    return Ok(true);
                }
                Err(Error::Eof) => return Ok(false),
                Err(Error::Other { errno: EAGAIN }) => {
                    let sent = match self.file.read()? {
                        Some(packet) => self.decoder.send_packet(&packet),
                        None => self.decoder.send_eof(),
                    };
                    if sent.is_err() {
                        self.tally.note_damage();
                    }
                }
                // Like any player, go on to the next frame that can be decoded.
                Err(_) => self.tally.note_damage(),
            }
        }
    }
}

impl Decoder for Ffmpeg {
    fn summary(&self) -> Summary {
        Summary {
            codec: self.decoder.id().name(),
            format: self.decoded.format().descriptor().map_or("?", |format| format.name()),
            size: self.size(),
            shape: self.shape(),
            period: self.file.frame_period(),
            length: self.file.frames(),
        }
    }

    fn read_into(&mut self, picture: &mut Picture, converter: &mut Converter) -> Result<Step> {
        if !std::mem::take(&mut self.pending) && !self.decode()? {
            return Ok(Step::End);
        }
        converter.convert(&self.decoded, &mut picture.pixels)?;
        let tick = f64::from(self.file.stream().time_base());
        let time = self.decoded.timestamp().map(|ticks| ticks as f64 * tick);
        picture.frame = Some(self.tally.next(time, self.file.frame_period(), self.shape()));
        Ok(Step::Frame)
    }

    fn tally(&self) -> &Tally {
        &self.tally
    }

    fn check_complete(&self) -> Result<()> {
        self.file.check_complete().and(self.tally.check_ending())
    }
}
