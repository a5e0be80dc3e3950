//! The pixels of a screen.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::BufReader;
use std::path::{Path, PathBuf};

use baton_tests::checkout;

#[derive(PartialEq, Eq)]
pub struct Picture {
    pub width: u32,
    /// Red, green and blue, row by row.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    /// Reads a PNG file that has 8 bits for each of red, green and blue.
    pub fn load(file: &Path) -> Self {
        let decoder = png::Decoder::new(BufReader::new(File::open(file).unwrap()));
        let mut reader = decoder.read_info().unwrap();
        let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
        let frame = reader.next_frame(&mut bytes).unwrap();
        let pixels = bytes.chunks(frame.color_type.samples()).map(|it| [it[0], it[1], it[2]]);
        Self { width: frame.width, pixels: pixels.collect() }
    }

    /// Writes `target/programs/NAME.png`, which outlasts the test.
    pub fn save(&self, name: &str) -> PathBuf {
        let folder = checkout().join("target/programs");
        fs::create_dir_all(&folder).unwrap();
        let file = folder.join(format!("{name}.png"));
        let height = self.pixels.len() as u32 / self.width;
        let mut encoder = png::Encoder::new(File::create(&file).unwrap(), self.width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.write_header().unwrap().write_image_data(self.pixels.as_flattened()).unwrap();
        file
    }

    pub fn pixels_of(&self, colour: [u8; 3]) -> usize {
        self.pixels.iter().filter(|&&pixel| pixel == colour).count()
    }

    pub fn colours(&self) -> usize {
        self.pixels.iter().collect::<HashSet<_>>().len()
    }

    pub fn pixels_unlike(&self, other: &Self) -> usize {
        assert_eq!((self.width, self.pixels.len()), (other.width, other.pixels.len()));
        self.pixels.iter().zip(&other.pixels).filter(|(ours, theirs)| ours != theirs).count()
    }
}
