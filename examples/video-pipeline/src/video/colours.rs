//! What the numbers in a YUV frame mean.

use ffmpeg_next::color::{Range, Space};

/// A matrix and a range.
#[derive(Clone, Copy, PartialEq)]
pub struct Colours {
    pub matrix: Matrix,
    /// Whether luma runs from 0 to 255, and not from 16 to 235.
    pub full_range: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Matrix {
    Bt601,
    Bt709,
    Bt2020,
}

impl Colours {
    /// From FFmpeg's tags for a video of this height.
    pub(super) fn tagged(space: Space, range: Range, height: u32) -> Self {
        let matrix = match space {
            Space::BT709 => Matrix::Bt709,
            Space::BT2020NCL | Space::BT2020CL => Matrix::Bt2020,
            // By convention, untagged video is BT.709 if it is larger than television was.
            Space::Unspecified if height > 576 => Matrix::Bt709,
            _ => Matrix::Bt601,
        };
        Self { matrix, full_range: range == Range::JPEG }
    }

    /// The Y, U and V of black, out of 1.
    pub fn black(self) -> [f32; 3] {
        [if self.full_range { 0.0 } else { 16.0 }, 128.0, 128.0].map(|code| code / 255.0)
    }

    /// The red, green and blue that each of Y, U and V adds, as it rises from black.
    pub fn weights(self) -> [[f32; 3]; 3] {
        let (red, blue) = match self.matrix {
            Matrix::Bt601 => (0.299, 0.114),
            Matrix::Bt709 => (0.2126, 0.0722),
            Matrix::Bt2020 => (0.2627, 0.0593),
        };
        let green = 1.0 - red - blue;
        let (y, chroma) = if self.full_range { (1.0, 1.0) } else { (255.0 / 219.0, 255.0 / 224.0) };
        let (u, v) = (2.0 * (1.0 - blue) * chroma, 2.0 * (1.0 - red) * chroma);
        [[y, y, y], [0.0, -u * blue / green, u], [v, -v * red / green, 0.0]]
    }
}
