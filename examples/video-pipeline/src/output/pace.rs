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

impl Pace {
    /// Sleeps until `frame` is due. Returns for how much longer it is worth showing.
    pub fn wait_until_due(&mut self, ring: &Ring, frame: Frame) -> Result<Duration> {
        let now = Instant::now();
        let planned = self.last_due.map(|last| last + frame.delay);
        let due = planned.filter(|&due| now <= due + MOST_LATENESS).unwrap_or(now);
        self.last_due = Some(due);
        ring.sleep(due.saturating_duration_since(now))?;
        let stale = due + frame.period.min(MOST_LATENESS);
        Ok(stale.saturating_duration_since(Instant::now()))
    }
}
