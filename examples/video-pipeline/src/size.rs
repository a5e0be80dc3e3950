//! The size of a picture, a texture or a window.

use std::fmt;
use std::str::FromStr;

/// A width and a height in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub width: u32,
    pub height: u32,
}

impl Size {
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Width over height.
    pub fn aspect(self) -> f64 {
        f64::from(self.width) / f64::from(self.height)
    }

    /// The largest size with the given aspect that fits in this one.
    pub fn inscribe(self, aspect: f64) -> Self {
        let width = (f64::from(self.height) * aspect).round() as u32;
        let height = (f64::from(self.width) / aspect).round() as u32;
        Self::new(width.min(self.width).max(1), height.min(self.height).max(1))
    }

    /// This size, scaled down if that is what it takes to fit in `limit`.
    pub fn at_most(self, limit: Self) -> Self {
        let fits = self.width <= limit.width && self.height <= limit.height;
        if fits { self } else { limit.inscribe(self.aspect()) }
    }

    /// The length of a row of RGBA pixels.
    pub fn row_bytes(self) -> usize {
        self.width as usize * 4
    }

    /// The length of an RGBA image with no padding.
    pub fn bytes(self) -> usize {
        self.row_bytes() * self.height as usize
    }
}

impl FromStr for Size {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(width, height): (&str, &str)| {
            Some(Self::new(width.parse().ok()?, height.parse().ok()?))
        };
        text.split_once('x').and_then(parse).ok_or("a size looks like 1280x720")
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}
