//! From a compositor's presentations to a count of refreshes on `CLOCK_MONOTONIC`.

use std::time::Duration;

use baton_platform::{Rate, Refresh, time_on};

/// One `presented` event.
#[derive(Clone, Copy)]
pub(crate) struct Presented {
    /// On the compositor's clock.
    pub time: Duration,
    /// In nanoseconds, or zero if the output has no steady rate.
    pub period: u32,
    /// The output's count of refreshes, or zero if it has none.
    pub sequence: u64,
}

#[derive(Default)]
pub(crate) struct Refreshes {
    pub newest: Refresh,
    last: Option<Presented>,
    /// The presentation and the count from which an output without a count is timed. Rounding each
    /// step instead would let the count drift from the rate.
    origin: (Duration, u64),
}

impl Refreshes {
    /// `time` is the presentation's on `CLOCK_MONOTONIC`.
    pub fn note(&mut self, new: Presented, time: Duration) {
        let steps = match self.last {
            None => new.sequence,
            Some(last) if new.time <= last.time => return,
            Some(last) => self.steps(last, new),
        };
        let count = self.newest.count.saturating_add(steps.max(1));
        if new.sequence != 0 || self.last.is_none_or(|last| last.period != new.period) {
            self.origin = (new.time, count);
        }
        (self.newest, self.last) = (Refresh { time: time.max(self.newest.time), count }, Some(new));
    }

    fn steps(&self, last: Presented, new: Presented) -> u64 {
        let (elapsed, period) = ((new.time - self.origin.0).as_nanos(), u128::from(new.period));
        let periods = (elapsed + period / 2).checked_div(period).unwrap_or(0);
        let timed = (periods as u64).saturating_sub(self.newest.count - self.origin.1);
        let counted = new.sequence.saturating_sub(last.sequence);
        // Another output, to which the window has moved, has a count that is lower or much higher.
        let fits_time = period == 0 || counted / 2 <= timed;
        if last.sequence != 0 && counted > 0 && fits_time { counted } else { timed }
    }

    pub fn rate(&self) -> Option<Rate> {
        Rate::of_period(self.last?.period.into(), 1_000_000_000)
    }
}

/// A recent `time` on the compositor's `clock`, as one on `CLOCK_MONOTONIC`.
pub(crate) fn monotonic(clock: libc::clockid_t, time: Duration) -> Option<Duration> {
    if clock == libc::CLOCK_MONOTONIC {
        return Some(time);
    }
    // The thread may lose its CPU between two readings, so the closest of a few counts.
    let compare = |_| {
        let before = time_on(libc::CLOCK_MONOTONIC)?;
        let theirs = time_on(clock)?;
        Some((time_on(libc::CLOCK_MONOTONIC)? - before, before, theirs))
    };
    let (_, ours, theirs) = (0..3).filter_map(compare).min()?;
    time.checked_add(ours)?.checked_sub(theirs)
}

/// Outputs that no compositor of the tests has.
#[cfg(test)]
mod tests {
    use super::*;

    /// Each frame is its time and period in milliseconds, and its sequence.
    fn counts(frames: &[(u64, u32, u64)]) -> Vec<u64> {
        let mut refreshes = Refreshes::default();
        let count = |&(time, period, sequence): &(u64, u32, u64)| {
            let time = Duration::from_millis(time);
            refreshes.note(Presented { time, period: period * 1_000_000, sequence }, time);
            refreshes.newest.count
        };
        frames.iter().map(count).collect()
    }

    #[test]
    fn an_outputs_own_count_is_kept() {
        assert_eq!(counts(&[(10, 10, 500), (20, 10, 501), (90, 10, 503)]), [500, 501, 503]);
    }

    #[test]
    fn the_count_goes_on_when_the_window_moves_to_an_output_with_another() {
        assert_eq!(counts(&[(10, 10, 7), (30, 5, 900), (35, 5, 901)]), [7, 11, 12]);
        assert_eq!(counts(&[(10, 10, 500), (30, 5, 7), (35, 5, 8)]), [500, 504, 505]);
    }

    #[test]
    fn without_a_count_or_a_rate_each_frame_is_a_refresh() {
        assert_eq!(counts(&[(10, 0, 0), (10, 0, 0), (17, 0, 0), (90, 0, 0)]), [1, 1, 2, 3]);
    }
}
