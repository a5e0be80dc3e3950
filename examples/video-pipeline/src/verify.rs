//! `--verify`: what GL samples must be what the decoder made.

use anyhow::{Result, bail, ensure};

use crate::gl::{Canvas, Painter, Texture};
use crate::size::Size;
use crate::video::{Picture, Pixels};

/// How far a colour, out of 255, may differ when GL and FFmpeg each convert it from YUV.
const ROUNDING: u8 = 3;

/// Draws each texture at its own size and reads the result back.
pub struct Verifier<'p> {
    painter: &'p Painter<'p>,
    canvas: Canvas<'p>,
}

impl<'p> Verifier<'p> {
    pub fn new(painter: &'p Painter, size: Size) -> Result<Self> {
        Ok(Self { painter, canvas: Canvas::new(painter.gl, size)? })
    }

    /// Fails unless `picture` is frame `number` and `texture` holds the same pixels.
    pub fn check(&mut self, number: u64, texture: Texture, picture: &Picture) -> Result<()> {
        ensure!(
            picture.frame.is_some_and(|frame| frame.number == number),
            "verification failed: another frame arrived in place of frame {number}"
        );
        self.painter.copy(texture, &self.canvas);
        let tolerance = if picture.buffer.is_some() { ROUNDING } else { 0 };
        compare(number, self.canvas.read()?, ("the decoder", &picture.pixels), tolerance)
    }
}

/// Fails if a byte that was read back from GL is further than `tolerance` from the other's.
pub fn compare(
    number: u64,
    from_gl: &[u8],
    (other, pixels): (&str, &Pixels),
    tolerance: u8,
) -> Result<()> {
    let rows = from_gl.chunks(pixels.size().row_bytes()).zip(pixels.rows());
    for (y, (ours, theirs)) in rows.enumerate().filter(|(_, (ours, theirs))| ours != theirs) {
        if let Some(byte) = ours.iter().zip(theirs).position(|(a, b)| a.abs_diff(*b) > tolerance) {
            let x = byte / 4;
            bail!(
                "verification failed: frame {number} differs at pixel ({x}, {y}): \
                 GL has {:?}, {other} {:?}",
                &ours[4 * x..][..4],
                &theirs[4 * x..][..4]
            );
        }
    }
    Ok(())
}
