//! Turns frames of any format and size into RGBA of the ring's size.

use anyhow::{Context as _, Result};
use ffmpeg_next::format::Pixel;
use ffmpeg_next::software::scaling::{self, Flags};
use ffmpeg_next::{ffi, frame};

use super::colours::{Colours, Matrix};
use super::{Nv12, Pixels};
use crate::size::Size;

/// What the conversion depends on. Any of it can change in the middle of a stream.
type Source = (Pixel, Size, Colours, Flags);

/// Keeps a scaler for as long as the frames stay alike.
#[derive(Default)]
pub struct Converter(Option<(Source, scaling::Context)>);

impl Converter {
    pub fn convert(&mut self, from: &frame::Video, to: &mut Pixels) -> Result<()> {
        let size = Size::new(from.width(), from.height());
        let colours = Colours::tagged(from.color_space(), from.color_range(), size.height);
        let scaler = self.scaler((from.format(), size, colours, Flags::BILINEAR), to)?;
        Ok(scaler.run(from, &mut to.0)?)
    }

    /// Reads a V4L2 decoder's buffer with the CPU.
    pub fn convert_nv12(&mut self, from: &Nv12, to: &mut Pixels) -> Result<()> {
        // At its own size, each pixel takes the nearest chroma, as it does in GL.
        let flags = if from.size == to.size() { Flags::POINT } else { Flags::BILINEAR };
        let mut view = frame::Video::empty();
        view.set_format(Pixel::NV12);
        view.set_width(from.size.width);
        view.set_height(from.size.height);
        for (index, plane) in from.planes.iter().enumerate() {
            // SAFETY: `Plane` has checked its bounds. The view only reads, and frees nothing.
            let view = unsafe { &mut *view.as_mut_ptr() };
            view.data[index] = plane.bytes().as_ptr().cast_mut();
            view.linesize[index] = plane.extent().width as i32;
        }
        let scaler = self.scaler((Pixel::NV12, from.size, from.colours, flags), to)?;
        Ok(scaler.run(&view, &mut to.0)?)
    }

    fn scaler(&mut self, source: Source, to: &Pixels) -> Result<&mut scaling::Context> {
        let kept = match self.0.take() {
            Some(kept) if kept.0 == source => kept,
            _ => (source, new_scaler(source, to.size())?),
        };
        Ok(&mut self.0.insert(kept).1)
    }
}

fn new_scaler((format, from, colours, flags): Source, to: Size) -> Result<scaling::Context> {
    let Size { width, height } = from;
    let mut scaler =
        scaling::Context::get(format, width, height, Pixel::RGBA, to.width, to.height, flags)
            .with_context(|| format!("FFmpeg cannot convert {from} {format:?} to RGBA"))?;

    let matrix = match colours.matrix {
        Matrix::Bt601 => ffi::SWS_CS_ITU601,
        Matrix::Bt709 => ffi::SWS_CS_ITU709,
        Matrix::Bt2020 => ffi::SWS_CS_BT2020,
    };
    let (full_range, one) = (i32::from(colours.full_range), 1 << 16);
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
