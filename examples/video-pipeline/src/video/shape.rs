//! How a frame is meant to look: pixels need not be square, and phones record on their side.

use ffmpeg_next::codec::packet::side_data::Type;
use ffmpeg_next::{Rational, Stream};

use crate::size::Size;

const UPRIGHT: [f32; 4] = [1.0, 0.0, 0.0, 1.0];

/// The proportions and orientation of a frame on the screen.
#[derive(Clone, Copy)]
pub struct Shape {
    /// Width over height, once it is upright.
    pub aspect: f64,
    /// The quarter turn or mirroring that makes it upright, by columns, with y pointing down.
    pub orientation: [f32; 4],
}

impl Shape {
    /// For a frame with square pixels that is upright already.
    pub fn plain(size: Size) -> Self {
        Self { aspect: size.aspect(), orientation: UPRIGHT }
    }

    /// For a frame of `stream`. The proportions of a pixel in the container outrank the codec's.
    pub fn of(size: Size, from_codec: Rational, stream: &Stream) -> Self {
        // SAFETY: the stream is open, and this only reads a field.
        let from_container = Rational::from(unsafe { (*stream.as_ptr()).sample_aspect_ratio });
        let ratios = [from_container, from_codec].map(f64::from);
        let pixel = ratios.into_iter().find(|ratio| ratio.is_normal() && *ratio > 0.0);
        let aspect = pixel.unwrap_or(1.0) * size.aspect();

        let orientation = orientation(stream).unwrap_or(UPRIGHT);
        let sideways = orientation[0] == 0.0;
        Self { aspect: if sideways { aspect.recip() } else { aspect }, orientation }
    }
}

/// The top left corner of the stream's 3x3 display matrix, if it keeps the edges level.
fn orientation(stream: &Stream) -> Option<[f32; 4]> {
    let matrix = stream.side_data().find(|data| data.kind() == Type::DisplayMatrix)?;
    let (elements, _) = matrix.data().get(..36)?.as_chunks();
    let signs = [0, 1, 3, 4].map(|index| i32::from_ne_bytes(elements[index]).signum());
    matches!(signs.map(i32::abs), [1, 0, 0, 1] | [0, 1, 1, 0])
        .then(|| signs.map(|sign| sign as f32))
}
