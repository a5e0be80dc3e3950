//! Makes media files with the `ffmpeg` command, and reads pictures.

use std::fs;
use std::io::Cursor;
use std::path::{Path, PathBuf};
use std::process::Command;

use baton_tests::{checkout, scratch};

pub const H264: &str = "-c:v libx264 -preset ultrafast";

/// A source whose top left quarter is red, with the rest blue.
pub const RED_CORNER: &str =
    "-f lavfi -i color=0x2040c0:320x180:d=60,drawbox=w=160:h=90:c=0xc04020:t=fill";
pub const RED: [u8; 3] = [0xc0, 0x40, 0x20];
pub const BLUE: [u8; 3] = [0x20, 0x40, 0xc0];

/// Runs `ffmpeg` in the scratch folder, and returns the file `name` that it made.
pub fn make(name: &str, arguments: &str) -> PathBuf {
    let path = scratch().join(name);
    let status = Command::new("ffmpeg")
        .args(["-v", "error", "-nostdin", "-y"])
        .args(arguments.split_whitespace())
        .arg(&path)
        .current_dir(scratch())
        .env_remove("LD_LIBRARY_PATH")
        .status();
    assert!(status.expect("ci/setup installs ffmpeg").success(), "ffmpeg {arguments}");
    path
}

/// A moving test pattern at 30 frames/s.
pub fn pattern(name: &str, size: &str, frames: u32, encoding: &str) -> PathBuf {
    make(name, &format!("-f lavfi -i testsrc={size}:r=30 -frames:v {frames} {encoding}"))
}

/// The clip that `make demo` plays: 300 frames of 1080p H.264.
pub fn default() -> PathBuf {
    let target = "target/demo/clip.mp4";
    let mut make = Command::new("make");
    make.args(["-s", target]).current_dir(checkout()).env_remove("LD_LIBRARY_PATH");
    assert!(make.status().unwrap().success());
    checkout().join(target)
}

/// Cuts off the second half of a file.
pub fn halved(path: PathBuf) -> PathBuf {
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() / 2]).unwrap();
    path
}

/// Marks an MP4 as needing a quarter turn clockwise, as a phone does, in its track header.
pub fn turned(path: PathBuf) -> PathBuf {
    let mut bytes = fs::read(&path).unwrap();
    let header = bytes.windows(4).rposition(|tag| tag == b"tkhd").unwrap();
    let matrix = [0, 1 << 16, 0, -1 << 16, 0].map(i32::to_be_bytes);
    bytes[header + 44..][..20].copy_from_slice(matrix.as_flattened());
    fs::write(&path, bytes).unwrap();
    path
}

/// The pixels, width and height of an RGB PNG.
pub fn image(png: &Path) -> (Vec<[u8; 3]>, usize, usize) {
    let mut reader = png::Decoder::new(Cursor::new(fs::read(png).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    assert_eq!(frame.color_type, png::ColorType::Rgb);
    (bytes.as_chunks().0.to_vec(), frame.width as usize, frame.height as usize)
}

/// The colours of a PNG in the middle of its quarters, in reading order, and its aspect.
pub fn quarters(png: &Path) -> ([[u8; 3]; 4], f64) {
    let (pixels, width, height) = image(png);
    let colour = |(x, y)| pixels[height * y / 4 * width + width * x / 4];
    ([(1, 1), (3, 1), (1, 3), (3, 3)].map(colour), width as f64 / height as f64)
}

/// Whether colours are the same but for what encoding them loses.
pub fn alike(seen: [[u8; 3]; 4], expected: [[u8; 3]; 4]) -> bool {
    seen.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 5)
}
