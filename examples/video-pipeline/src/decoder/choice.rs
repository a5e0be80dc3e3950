//! Prefers a V4L2 device to FFmpeg.

use std::path::Path;

use anyhow::{Context as _, Result, bail, ensure};

use super::Decoder;
use super::ffmpeg::Ffmpeg;
use super::v4l2::V4l2;
use crate::video::{Bitstream, File, Fwht, Stream};

/// Opens `path`, and says which decoder has taken it and why.
pub fn open(path: &Path, only_ffmpeg: bool) -> Result<(Box<dyn Decoder>, String)> {
    choose(path, only_ffmpeg).with_context(|| format!("cannot play {}", path.display()))
}

fn choose(path: &Path, only_ffmpeg: bool) -> Result<(Box<dyn Decoder>, String)> {
    ffmpeg_next::init()?;
    ffmpeg_next::log::set_level(ffmpeg_next::log::Level::Quiet);

    let excuse = match with_v4l2(path, only_ffmpeg) {
        Ok(decoder) => {
            let name = decoder.name();
            return Ok((Box::new(decoder), name));
        }
        Err(excuse) => excuse,
    };
    if Fwht::open(path).is_some() {
        bail!("only a V4L2 device can decode FWHT ({excuse:#})");
    }
    let decoder = Ffmpeg::new(File::open(path)?)?;
    Ok((Box::new(decoder), format!("FFmpeg, on the CPU ({excuse:#})")))
}

fn with_v4l2(path: &Path, only_ffmpeg: bool) -> Result<V4l2> {
    ensure!(!only_ffmpeg, "--ffmpeg was given");
    ensure!(path.is_file(), "a pipe could not be read again if a V4L2 device refused it");
    let stream: Box<dyn Stream> = match Fwht::open(path) {
        Some(fwht) => Box::new(fwht),
        None => Box::new(Bitstream::new(File::open(path)?)?),
    };
    V4l2::new(stream)
}
