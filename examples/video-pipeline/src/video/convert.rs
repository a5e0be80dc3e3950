//! Turns frames of any format and size into RGBA of the ring's size.

use anyhow::{Context as _, Result};
use ffmpeg_next::color::{Range, Space};
use ffmpeg_next::format::Pixel;
use ffmpeg_next::software::scaling::{self, Flags};
use ffmpeg_next::{ffi, frame};

use super::Pixels;

/// What the conversion depends on. Any of it can change in the middle of a stream.
type Source = (Pixel, u32, u32, Space, Range);

/// Keeps a scaler for as long as the frames stay alike.
#[derive(Default)]
pub struct Converter(Option<(Source, scaling::Context)>);

impl Converter {
    pub fn convert(&mut self, from: &frame::Video, to: &mut Pixels) -> Result<()> {
        let source =
            (from.format(), from.width(), from.height(), from.color_space(), from.color_range());
        let scaler = match &mut self.0 {
            Some((known, scaler)) if *known == source => scaler,
            stale => &mut stale.insert((source, scaler(source, to)?)).1,
        };
        Ok(scaler.run(from, &mut to.0)?)
    }
}

fn scaler((format, width, height, space, range): Source, to: &Pixels) -> Result<scaling::Context> {
    let size = to.size();
    let mut scaler = scaling::Context::get(
        format,
        width,
        height,
        Pixel::RGBA,
        size.width,
        size.height,
        Flags::BILINEAR,
    )
    .with_context(|| format!("FFmpeg cannot convert {width}x{height} {format:?} to RGBA"))?;

    let matrix = match space {
        Space::BT709 => ffi::SWS_CS_ITU709,
        Space::BT2020NCL | Space::BT2020CL => ffi::SWS_CS_BT2020,
        // By convention, untagged video is BT.709 if it is larger than television was.
        Space::Unspecified if height > 576 => ffi::SWS_CS_ITU709,
        _ => ffi::SWS_CS_ITU601,
    };
    let (full_range, one) = (i32::from(range == Range::JPEG), 1 << 16);
    // SAFETY: the scaler is live, and the table is one of FFmpeg's own.
    unsafe {
        let table = ffi::sws_getCoefficients(matrix);
        ffi::sws_setColorspaceDetails(
            scaler.as_mut_ptr(),
            table,
            full_range,
            table,
            1,
            0,
            one,
            one,
        );
    }
    Ok(scaler)
}
