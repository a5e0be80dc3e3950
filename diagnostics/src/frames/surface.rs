//! One surface's frames, one after another.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use baton_process::duration::show;
use baton_process::{PerProcess, lock, say};

use super::spending::{Account, Spending};
use crate::base::call::{Call, Thread, now, time_on_cpu};
use crate::base::settings::{is_reporting, limit};
use crate::base::text::message;
use crate::stall::reporter;
use crate::stats;
use crate::trace::surfaces::Tracks;

/// How many late frames in a row are reported, if they have the same cause.
const MOST_IN_A_ROW: u32 = 3;
/// How many frames must be on time to end a row. A program that draws on demand has a few after each pause.
const BETWEEN_ROWS: u64 = 10;

static SURFACES: PerProcess<Mutex<Vec<Weak<Frames>>>> = PerProcess::new();

/// The frames of one surface.
pub struct Frames {
    name: String,
    tracks: Option<Arc<Tracks>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// How many swaps have succeeded.
    count: u64,
    /// The end of the last one.
    start: Option<Moment>,
    spending: Spending,
    row: Row,
}

/// Late frames that have the same cause.
#[derive(Default)]
struct Row {
    culprit: Option<&'static str>,
    length: u32,
    /// The number of the last.
    end: u64,
}

impl Row {
    /// Returns the frame's place in its row, from 1.
    fn add(&mut self, number: u64, culprit: Option<&'static str>) -> u32 {
        let goes_on = culprit == self.culprit && number <= self.end + BETWEEN_ROWS;
        let length = if goes_on { self.length.saturating_add(1) } else { 1 };
        *self = Self { culprit, length, end: number };
        length
    }
}

#[derive(Clone, Copy)]
struct Moment {
    time: Duration,
    thread: Thread,
    on_cpu: Duration,
}

/// Adds the last `time`, which a call has taken, to the frame of each surface.
pub fn spend(function: &'static str, call: &Call, time: Duration) {
    let end = now();
    for frames in lock(SURFACES.get()).iter().filter_map(Weak::upgrade) {
        let mut state = lock(&frames.state);
        if let Some(start) = state.start {
            state.spending.add(function, call, time.min(end.saturating_sub(start.time)));
        }
    }
}

impl Frames {
    /// Begins to follow the surface that reports call `name`.
    pub fn new(name: String) -> Arc<Self> {
        let tracks = Tracks::new(&name).map(Arc::new);
        let frames = Arc::new(Self { name, tracks, state: Mutex::default() });
        let mut surfaces = lock(SURFACES.get());
        surfaces.retain(|other| other.strong_count() > 0);
        surfaces.push(Arc::downgrade(&frames));
        frames
    }

    /// If there is a trace, takes the time at which the next swap reaches the screen, or `None` if
    /// its frame is discarded.
    pub fn next_on_screen(&self) -> Option<impl FnOnce(Option<Duration>) + Send + use<>> {
        let (tracks, number) = (self.tracks.clone()?, lock(&self.state).count + 1);
        Some(move |time| tracks.shown(number, time))
    }

    /// Ends a frame, as its swap has succeeded.
    pub fn end_frame(&self) {
        let end = Moment { time: now(), thread: Thread::current(), on_cpu: time_on_cpu() };
        let mut state = lock(&self.state);
        state.count += 1;
        let (number, start) = (state.count, state.start.replace(end));
        let mut spending = std::mem::take(&mut state.spending);
        drop(state);

        let time = start.map(|start| end.time.saturating_sub(start.time));
        stats::count_frame(time);
        let time = time.unwrap_or_default();
        let account = limit().is_some_and(|limit| time >= limit).then(|| {
            // Another thread may wait for the same work, and not have woken yet.
            for wait in reporter::waits() {
                spending.add(wait.function, &wait.call, wait.call.age().min(time));
            }
            let start = start.filter(|start| start.thread.id == end.thread.id);
            spending.account(end.thread, time, start.map(|it| end.on_cpu.saturating_sub(it.on_cpu)))
        });
        if let Some(tracks) = &self.tracks {
            let cause = account.as_ref().map(|account| account.lines.join("; "));
            tracks.frame(number, end.time - time..end.time, cause.as_deref());
        }
        if let Some(account) = account.filter(|_| is_reporting()) {
            self.report(number, time, end.thread, account);
        }
    }

    fn report(&self, number: u64, time: Duration, thread: Thread, account: Account) {
        let in_a_row = lock(&self.state).row.add(number, account.culprit);
        let (name, time) = (&self.name, show(time));
        let mut lines =
            vec![format!("late frame: frame {number} of {name} took {time} on {thread}")];
        lines.extend(account.lines);
        if in_a_row == MOST_IN_A_ROW {
            lines.push("more such frames are not reported until the surface has kept up".into());
        }
        if in_a_row <= MOST_IN_A_ROW {
            say(message(&lines));
        }
    }
}
