//! Numbers and times the frames that come out of a decoder, and counts its mishaps.

use std::time::Duration;

use anyhow::{Result, ensure};

use crate::video::{Frame, Shape};

/// Timestamps further apart than this are a cut in the stream, and not a pause.
const LONGEST_FRAME: f64 = 10.0;
/// The last frame in a file may be shown this many frames before the end.
const REORDERING: u64 = 4;

#[derive(Default)]
pub struct Tally {
    count: u64,
    last_time: Option<f64>,
    /// The value of `count` each time that the decoder met bad data.
    damage: Vec<u64>,
}

impl Tally {
    /// Counts a frame with this timestamp, in a video with this period, both in seconds.
    pub(super) fn next(&mut self, time: Option<f64>, period: f64, shape: Shape) -> Frame {
        let before = std::mem::replace(&mut self.last_time, time);
        let gap = time.zip(before).map(|(time, before)| time - before);
        let delay = gap.filter(|&gap| gap > 0.0 && gap <= LONGEST_FRAME).unwrap_or(period);
        let [delay, period] = [delay, period].map(Duration::from_secs_f64);
        self.count += 1;
        Frame { number: self.count - 1, delay, period, shape }
    }

    pub(super) fn note_damage(&mut self) {
        self.damage.push(self.count);
    }

    /// How many times the decoder has met bad data and gone on.
    pub fn damaged(&self) -> usize {
        self.damage.len()
    }

    /// In a format that states no length, a broken ending is the only sign of truncation.
    pub(super) fn check_ending(&self) -> Result<()> {
        let broken = self.damage.last().is_some_and(|&at| at + REORDERING >= self.count);
        ensure!(!broken, "the file is truncated or damaged: its last frames are incomplete");
        Ok(())
    }
}
