//! Saves pixels with FFmpeg's PNG encoder.

use std::path::Path;

use anyhow::{Context as _, Result};
use ffmpeg_next::software::scaling::{self, Flags};
use ffmpeg_next::{Packet, codec, encoder, format::Pixel, frame};

use super::Pixels;
use crate::size::Size;

/// Scales `pixels` to `size` and writes them to `path`.
pub fn save_png(pixels: &Pixels, size: Size, path: &Path) -> Result<()> {
    let (from, flags) =
        (pixels.size(), Flags::AREA | Flags::FULL_CHR_H_INT | Flags::FULL_CHR_H_INP);
    let mut image = frame::Video::empty();
    scaling::Context::get(
        Pixel::RGBA,
        from.width,
        from.height,
        Pixel::RGB24,
        size.width,
        size.height,
        flags,
    )?
    .run(&pixels.0, &mut image)?;

    let png = encoder::find(codec::Id::PNG).context("this FFmpeg has no PNG encoder")?;
    let mut encoder = codec::Context::new_with_codec(png).encoder().video()?;
    encoder.set_width(size.width);
    encoder.set_height(size.height);
    encoder.set_format(Pixel::RGB24);
    encoder.set_time_base((1, 1));
    let mut encoder = encoder.open()?;

    let mut packet = Packet::empty();
    encoder.send_frame(&image)?;
    encoder.send_eof()?;
    encoder.receive_packet(&mut packet)?;
    std::fs::write(path, packet.data().unwrap_or_default())
        .with_context(|| format!("cannot write {}", path.display()))
}
