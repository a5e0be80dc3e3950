//! One surface's frames, one after another.

use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use baton_process::duration::show;
use baton_process::{PerProcess, lock, say};

use super::spending::{Account, Spending};
use crate::base::call::{Call, Thread, now, time_on_cpu};
use crate::base::settings::{is_reporting, limit};
use crate::base::text::message;
use crate::stats;
use crate::trace::surfaces::Tracks;

/// How many late frames in a row are reported, if they have the same cause.
const MOST_IN_A_ROW: u32 = 3;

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
    /// The cause of the last frames if they were late, and how many have had it.
    row: (Option<&'static str>, u32),
}

#[derive(Clone, Copy)]
struct Moment {
    time: Duration,
    thread: Thread,
    on_cpu: Duration,
}

/// Adds a call that has just ended to the frame of each surface.
pub fn note_call(function: &'static str, call: &Call) {
    let end = now();
    spend(function, call, |start| Some(end.saturating_sub(call.time.max(start))));
}

/// Adds the `time` for which a thread has polled a sync in vain, from its `first` look. A program that
/// looks once in each frame is not held up by that.
pub fn note_polling(first: &Call, time: Duration) {
    spend("polls of a sync", first, |start| (first.time >= start).then_some(time));
}

fn spend(function: &'static str, call: &Call, time_since: impl Fn(Duration) -> Option<Duration>) {
    for frames in lock(SURFACES.get()).iter().filter_map(Weak::upgrade) {
        let mut state = lock(&frames.state);
        if let Some(time) = state.start.and_then(|start| time_since(start.time)) {
            state.spending.add(function, call, time);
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
        let (spending, row) = (std::mem::take(&mut state.spending), std::mem::take(&mut state.row));
        drop(state);

        let time = start.map(|start| end.time.saturating_sub(start.time));
        stats::count_frame(time);
        let time = time.unwrap_or_default();
        let account = limit().is_some_and(|limit| time >= limit).then(|| {
            let start = start.filter(|start| start.thread.id == end.thread.id);
            spending.account(end.thread, time, start.map(|it| end.on_cpu.saturating_sub(it.on_cpu)))
        });
        if let Some(tracks) = &self.tracks {
            let cause = account.as_ref().map(|account| account.lines.join("; "));
            tracks.frame(number, end.time - time..end.time, cause.as_deref());
        }
        if let Some(Account { culprit, mut lines }) = account.filter(|_| is_reporting()) {
            let in_a_row = if row.0 == culprit { row.1.saturating_add(1) } else { 1 };
            lock(&self.state).row = (culprit, in_a_row);
            let (name, time, thread) = (&self.name, show(time), end.thread);
            lines
                .insert(0, format!("late frame: frame {number} of {name} took {time} on {thread}"));
            if in_a_row == MOST_IN_A_ROW {
                lines.push("further frames that are late in this row and way are left out".into());
            }
            if in_a_row <= MOST_IN_A_ROW {
                say(message(&lines));
            }
        }
    }
}
