//! Reads what the encoder of Linux's `vicodec` writes, which FFmpeg does not know.
//!
//! Such a file is a row of frames, each behind a header of eleven big-endian words.

use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::colours::{Colours, Matrix};
use super::{Chunk, Header, Shape, Stream};
use crate::size::Size;

const MAGIC: [u8; 8] = [0x4f, 0x4f, 0x4f, 0x4f, 0xff, 0xff, 0xff, 0xff];
const HEADER_BYTES: usize = 44;
/// The format has no times.
const PERIOD: f64 = 1.0 / 30.0;

// The positions of words in a header.
const WIDTH: usize = 3;
const HEIGHT: usize = 4;
const COLOUR_SPACE: usize = 6;
const ENCODING: usize = 8;
const QUANTIZATION: usize = 9;
const LENGTH: usize = 10;

/// An open FWHT file.
pub struct Fwht {
    file: File,
    header: Header,
    /// Whether the file has ended with something other than a whole frame.
    broken: bool,
}

impl Fwht {
    /// Opens `path` if it is a file in this format.
    pub fn open(path: &Path) -> Option<Self> {
        // What is read from a pipe would be lost to FFmpeg.
        let mut file = path.is_file().then(|| File::open(path).ok())??;
        let mut first = [0; HEADER_BYTES];
        file.read_exact(&mut first).and_then(|()| file.rewind()).ok()?;
        let words = words(&first)?;
        let header = Header {
            codec: "fwht",
            fourcc: *b"FWHT",
            size: Size::new(words[WIDTH], words[HEIGHT]),
            colours: colours(&words),
            period: PERIOD,
            frames: None,
        };
        Some(Self { file, header, broken: false })
    }

    /// Adds `count` bytes of the file to `bytes`, and returns whether it had as many.
    fn append(&self, count: u64, bytes: &mut Vec<u8>) -> Result<bool> {
        Ok((&self.file).take(count).read_to_end(bytes)? as u64 == count)
    }
}

impl Stream for Fwht {
    fn header(&self) -> &Header {
        &self.header
    }

    fn shape(&self, size: Size) -> Shape {
        Shape::plain(size)
    }

    fn read(&mut self) -> Result<Option<Chunk>> {
        let mut bytes = Vec::new();
        if self.append(HEADER_BYTES as u64, &mut bytes)?
            && let Some(words) = words(&bytes)
            && self.append(words[LENGTH].into(), &mut bytes)?
        {
            return Ok(Some(Chunk { bytes, time: Duration::ZERO }));
        }
        self.broken |= !bytes.is_empty();
        Ok(None)
    }

    fn check_complete(&self) -> Result<()> {
        ensure!(!self.broken, "the file is truncated or damaged: it ends with no whole frame");
        Ok(())
    }
}

fn words(header: &[u8]) -> Option<Vec<u32>> {
    let (words, _) = header.as_chunks();
    header.starts_with(&MAGIC).then(|| words.iter().copied().map(u32::from_be_bytes).collect())
}

/// The words have V4L2's values, where 0 leaves the choice to the colour space.
fn colours(words: &[u32]) -> Colours {
    const SPACE_709: u32 = 3;
    const SPACE_JPEG: u32 = 7;
    const SPACE_2020: u32 = 10;
    const ENCODING_709: u32 = 2;
    const ENCODING_2020: u32 = 6;
    const FULL_RANGE: u32 = 1;

    let space = words[COLOUR_SPACE];
    let matrix = match (words[ENCODING], space) {
        (ENCODING_709, _) | (0, SPACE_709) => Matrix::Bt709,
        (ENCODING_2020, _) | (0, SPACE_2020) => Matrix::Bt2020,
        _ => Matrix::Bt601,
    };
    let full_range = matches!((words[QUANTIZATION], space), (FULL_RANGE, _) | (0, SPACE_JPEG));
    Colours { matrix, full_range }
}
