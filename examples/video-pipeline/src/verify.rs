//! `--verify`: what GL samples must be, byte for byte, what the decoder made.

use anyhow::{Result, bail, ensure};

use crate::gl::{Canvas, Painter, Texture};
use crate::size::Size;
use crate::video::Picture;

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
        let read_back = self.canvas.read()?.chunks(texture.size.row_bytes());
        for (y, (from_gl, decoded)) in read_back.zip(picture.pixels.rows()).enumerate() {
            if from_gl != decoded {
                let x = from_gl.iter().zip(decoded).take_while(|(a, b)| a == b).count() / 4;
                bail!(
                    "verification failed: frame {number} differs at pixel ({x}, {y}): \
                     GL has {:?}, the decoder {:?}",
                    &from_gl[4 * x..][..4],
                    &decoded[4 * x..][..4]
                );
            }
        }
        Ok(())
    }
}
