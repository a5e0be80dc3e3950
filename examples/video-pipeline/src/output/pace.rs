//! Keeps the video's time.

use std::time::{Duration, Instant};

use anyhow::Result;

use crate::ring::Ring;
use crate::video::Frame;

/// A machine that falls further behind than this plays slowly instead of racing to catch up.
const MOST_LATENESS: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Pace {
    last_due: Option<Instant>,
}

/// A frame's time.
#[derive(Clone, Copy)]
pub struct Due {
    pub at: Instant,
    /// Earlier than `at` if the video has just fallen behind, and goes on from now.
    pub planned: Instant,
}

impl Pace {
    /// The time of `frame`, which is the next one.
    pub fn due(&mut self, frame: Frame) -> Due {
        let now = Instant::now();
        let planned = self.last_due.map_or(now, |last| last + frame.delay);
        let at = if now <= planned + MOST_LATENESS { planned } else { now };
        self.last_due = Some(at);
        Due { at, planned }
    }
}

/// Sleeps until it is `time` to draw `frame`. Returns for how much longer it is worth showing.
pub fn wait_until(time: Instant, ring: &Ring, frame: Frame) -> Result<Duration> {
    ring.sleep(time.saturating_duration_since(Instant::now()))?;
    let stale = time + frame.period.min(MOST_LATENESS);
    Ok(stale.saturating_duration_since(Instant::now()))
}
