//! The swaps whose fate a server has yet to report.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use baton_process::lock;

use crate::time::time_on;

/// Gets the time on `CLOCK_MONOTONIC` at which a frame reached the screen, or `None` if it was
/// discarded. It is dropped if neither becomes known.
pub type Tell = Box<dyn FnOnce(Option<Duration>) + Send>;

/// EGL_CHROMIUM_sync_control has each swap complete in finite time, but a compositor may keep a hidden
/// window's last frame for good.
const LONGEST_SWAP: Duration = Duration::from_secs(1);

/// What became of a frame.
#[derive(Clone, Copy)]
pub enum Fate {
    /// It reached the screen at this time on `CLOCK_MONOTONIC`.
    Shown(Duration),
    /// It never did.
    Discarded,
    /// The server's word is missing, or of no use.
    Unknown,
}

/// One window's swaps that are under way.
#[derive(Default)]
pub struct Swaps(Mutex<State>);

#[derive(Default)]
struct State {
    /// Oldest first.
    pending: VecDeque<Swap>,
    untold: Vec<(Tell, Fate)>,
    complete: u64,
}

struct Swap {
    number: u64,
    began: Instant,
    /// When the driver returned, on `CLOCK_MONOTONIC`.
    sent: Option<Duration>,
    tell: Option<Tell>,
}

impl Swaps {
    /// How many are followed at once. A further one ends the oldest.
    pub const MOST: usize = 16;

    /// Notes a swap. It takes the place of one with the same number, which has failed.
    pub fn begin(&self, number: u64, tell: Option<Tell>) {
        let mut state = lock(&self.0);
        state.end(number, Fate::Unknown);
        if state.pending.len() == Self::MOST {
            let oldest = state.pending[0].number;
            state.end(oldest, Fate::Unknown);
        }
        state.pending.push_back(Swap { number, began: Instant::now(), sent: None, tell });
    }

    /// Notes that the driver has returned from the last swap.
    pub fn note_sent(&self) {
        if let Some(last) = lock(&self.0).pending.back_mut() {
            last.sent = last.sent.or_else(|| time_on(libc::CLOCK_MONOTONIC));
        }
    }

    /// How many of the first `swaps` the driver had returned from by `time`.
    pub fn sent_before(&self, time: Duration, swaps: u64) -> u64 {
        let state = lock(&self.0);
        let later = state.pending.iter().find(|swap| swap.sent.is_some_and(|sent| sent >= time));
        later.map_or(swaps, |later| swaps.min(later.number - 1))
    }

    /// The number of the oldest swap that is under way.
    pub fn oldest(&self) -> Option<u64> {
        Some(lock(&self.0).pending.front()?.number)
    }

    /// Notes a swap's fate, and returns whether it was under way.
    pub fn end(&self, number: u64, fate: Fate) -> bool {
        lock(&self.0).end(number, fate)
    }

    /// How many of the first `swaps` are complete, with none under way among them.
    pub fn complete(&self, swaps: u64) -> u64 {
        let mut state = lock(&self.0);
        let first = state.pending.iter().find(|swap| swap.began.elapsed() < LONGEST_SWAP);
        let complete = first.map_or(swaps, |first| swaps.min(first.number - 1));
        state.complete = state.complete.max(complete);
        state.complete
    }

    /// Calls or drops the [`Tell`] of each swap that has ended. Hold no lock.
    pub fn tell(&self) {
        let untold = std::mem::take(&mut lock(&self.0).untold);
        for (tell, fate) in untold {
            match fate {
                Fate::Shown(time) => tell(Some(time)),
                Fate::Discarded => tell(None),
                Fate::Unknown => {}
            }
        }
    }
}

impl State {
    fn end(&mut self, number: u64, fate: Fate) -> bool {
        let place = self.pending.iter().position(|swap| swap.number == number);
        let Some(swap) = place.and_then(|place| self.pending.remove(place)) else {
            return false;
        };
        self.untold.extend(swap.tell.map(|tell| (tell, fate)));
        true
    }
}
