//! Chooses each frame's refresh by the window's frame clock, and finds the frames that missed theirs.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::pace::Due;
use crate::egl::{FrameClock, Reading};
use crate::report::Line;

/// The video runs this far behind its pace, so that even a frame that is due at once can be on time.
const HEAD_START: Duration = Duration::from_millis(50);
/// The most refreshes that drawing begins ahead.
const LONGEST_LEAD: f64 = 3.0;
/// How many frames the lead is learned from.
const SAMPLES: usize = 9;
/// How many late frames are named.
const NAMED: usize = 5;

pub struct Timetable<'c> {
    clock: Option<FrameClock<'c>>,
    reading: Option<Reading>,
    /// The refresh that the last frame to be swapped was given.
    taken: Option<Instant>,
    /// Whether the last refresh to be given was after its frame's time.
    leans_late: bool,
    swaps: u64,
    pending: VecDeque<Swap>,
    /// How long the last frames took from the start of their drawing to the screen.
    latencies: VecDeque<Duration>,
    timed: u64,
    /// Each late frame's number, and by how much.
    late: Vec<(u64, Duration)>,
}

/// When a frame is to be shown.
#[derive(Clone, Copy)]
pub struct Plan {
    /// When to begin drawing it.
    pub start: Instant,
    /// Its refresh, and the one that it would have had if the video had not fallen behind. `None`
    /// while the clock says nothing.
    refreshes: Option<(Instant, Instant)>,
}

struct Swap {
    /// The clock's count of swaps once this one is complete.
    count: u64,
    frame: u64,
    promised: Instant,
    began: Instant,
    /// It was not on the screen before this.
    earliest: Instant,
}

impl<'c> Timetable<'c> {
    pub fn new(clock: Option<FrameClock<'c>>) -> Self {
        Self {
            // The first reading starts the clock, and may wait for a refresh.
            reading: clock.as_ref().and_then(FrameClock::read),
            clock,
            taken: None,
            leans_late: false,
            swaps: 0,
            pending: VecDeque::new(),
            latencies: VecDeque::new(),
            timed: 0,
            late: Vec::new(),
        }
    }

    /// Gives a frame the refresh next to its time. `None` if the frame before has that one.
    pub fn plan(&mut self, due: Due) -> Option<Plan> {
        self.read_clock();
        let Some(reading) = self.reading else {
            return Some(Plan { start: due.at, refreshes: None });
        };
        // With simply the nearest, frames that fall midway between two would waver between them.
        let earliness = reading.period / 4 * if self.leans_late { 1 } else { 3 };
        let [refresh, promised] =
            [due.at, due.planned].map(|time| reading.refresh_from(time + HEAD_START - earliness));
        if self.taken.is_some_and(|taken| refresh < taken + reading.period / 2) {
            return None;
        }
        self.leans_late = refresh > due.at + HEAD_START;
        let start = refresh - self.lead(reading.period);
        Some(Plan { start, refreshes: Some((refresh, promised)) })
    }

    /// How long ahead of its refresh a frame must be begun. That is whole refreshes, so that drawing
    /// begins just after one and has the most time.
    fn lead(&self, period: Duration) -> Duration {
        let mut latencies = Vec::from(self.latencies.clone());
        latencies.sort();
        let usual = latencies.get(latencies.len() / 2).unwrap_or(&period);
        period.mul_f64((usual.div_duration_f64(period) - 0.25).ceil().clamp(1.0, LONGEST_LEAD))
    }

    /// Records the swap that has just been made of `frame`, whose drawing `began` then.
    pub fn swapped(&mut self, frame: u64, plan: Plan, began: Instant) {
        self.swaps += 1;
        if let Some((refresh, promised)) = plan.refreshes {
            self.taken = Some(refresh);
            let (count, earliest) = (self.swaps, Instant::now());
            self.pending.push_back(Swap { count, frame, promised, began, earliest });
        }
    }

    fn read_clock(&mut self) {
        self.reading = self.clock.as_ref().and_then(FrameClock::read);
        let Some(reading) = self.reading else { return };
        let complete = self.pending.partition_point(|swap| swap.count <= reading.swaps);
        for swap in Vec::from_iter(self.pending.drain(..complete)) {
            self.judge(&swap, reading);
        }
        // The others have missed this refresh.
        for swap in &mut self.pending {
            swap.earliest = swap.earliest.max(reading.refresh + reading.period / 2);
        }
    }

    fn judge(&mut self, swap: &Swap, reading: Reading) {
        // A frame that the compositor has discarded leaves the clock at an older one.
        let is_told =
            reading.is_of_swap && swap.count == reading.swaps && reading.refresh > swap.began;
        let shown = if is_told { reading.refresh } else { reading.refresh_from(swap.earliest) };
        if self.latencies.len() == SAMPLES {
            self.latencies.pop_front();
        }
        self.latencies.push_back(shown - swap.began);
        self.timed += 1;
        // Less than a refresh, since a window system's times are never exactly on the beat.
        let lateness = shown.saturating_duration_since(swap.promised);
        if lateness > reading.period * 3 / 4 {
            self.late.push((swap.frame, lateness));
        }
    }

    /// Says which frames were late.
    pub fn finish(&mut self) -> Line {
        let last = self.reading;
        self.read_clock();
        let Some(reading) = self.reading.or(last) else {
            return Line("late", "not known, as no frame clock told of the refreshes".into());
        };
        while let Some(swap) = self.pending.pop_front() {
            self.judge(&swap, reading);
        }
        let (late, timed, rate) =
            (self.late.len(), self.timed, reading.period.as_secs_f64().recip());
        let mut text = format!("{late} of {timed} frames missed their refresh, at {rate:.2} Hz");
        self.late.sort_by_key(|&(_, lateness)| Reverse(lateness));
        for (place, (frame, lateness)) in self.late.iter().take(NAMED).enumerate() {
            let before = if place == 0 { "; the worst: " } else { ", " };
            text += &format!("{before}frame {frame} by {} ms", lateness.as_millis());
        }
        Line("late", text)
    }
}
