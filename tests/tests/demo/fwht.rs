//! Makes FWHT clips on the virtual board, with vicodec's encoder.

use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::process::Command;

use baton_tests::{checkout, scratch};

/// `clip::RED` and `clip::BLUE` in BT.709, as Y, and as U and V.
const RED: (&[u8], &[u8]) = (&[92], &[101, 186]);
const BLUE: (&[u8], &[u8]) = (&[73], &[187, 109]);

// The header of a frame.
const HEADER_BYTES: usize = 44;
pub const VERSION: Range<usize> = 8..12;
pub const WIDTH: Range<usize> = 12..16;
pub const FLAGS_END: usize = 23;
pub const CHROMA_FULL_HEIGHT: u8 = 1 << 7;

/// Frames whose top left quarter is red, with the rest blue.
pub fn red_corner(width: usize, height: usize, count: usize) -> Vec<Vec<u8>> {
    let plane = |red: &[u8], blue: &[u8], columns: usize, rows: usize| {
        let top = [red.repeat(columns / 2), blue.repeat(columns - columns / 2)].concat();
        [top.repeat(rows / 2), blue.repeat(columns * (rows - rows / 2))].concat()
    };
    let luma = plane(RED.0, BLUE.0, width, height);
    let frame = [luma, plane(RED.1, BLUE.1, width / 2, height / 2)].concat();
    let (raw, encoded) = (save("frames.nv12", &frame.repeat(count)), scratch().join("frames.fwht"));

    let mut encode = Command::new(checkout().join("ci/encode-fwht"));
    encode.arg(raw).arg(width.to_string()).arg(height.to_string()).arg(&encoded);
    assert!(encode.status().unwrap().success());
    let frames = split(&fs::read(encoded).unwrap());
    assert_eq!(frames.len(), count);
    frames
}

fn split(mut file: &[u8]) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    while !file.is_empty() {
        let length = u32::from_be_bytes(*file[..HEADER_BYTES].last_chunk().unwrap());
        frames.push(file.split_off(..HEADER_BYTES + length as usize).unwrap().to_vec());
    }
    frames
}

/// The frames in an IVF container at 30 frames/s, which FFmpeg takes apart.
pub fn in_ivf(width: u16, height: u16, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut file = b"DKIF\0\0\x20\0FWHT".to_vec();
    file.extend([width, height].map(u16::to_le_bytes).as_flattened());
    file.extend([30, 1, frames.len() as u32, 0].map(u32::to_le_bytes).as_flattened());
    for (frame, time) in frames.iter().zip(0u64..) {
        file.extend((frame.len() as u32).to_le_bytes());
        file.extend(time.to_le_bytes());
        file.extend(frame);
    }
    file
}

pub fn save(name: &str, bytes: &[u8]) -> PathBuf {
    let path = scratch().join(name);
    fs::write(&path, bytes).unwrap();
    path
}
