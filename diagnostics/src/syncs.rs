//! What diagnostics must be told of syncs: their labels, looks at them, and their destruction.

use std::sync::Arc;
use std::time::Duration;

use baton_timeline::{Timeline, Until};

use crate::base::settings::is_on;
use crate::frames;
use crate::record::history::History;
use crate::record::wait::{Awaited, External, Target};
use crate::stall::polls;
use crate::trace::threads::Name;

/// What a status query or a client wait has found.
#[derive(Clone, Copy)]
pub enum Look {
    /// The sync has signaled.
    Signaled,
    /// It had not after this many nanoseconds.
    Missed(u64),
    /// Another sync has ended the wait.
    NotNeeded,
}

impl Look {
    /// The result of a wait of up to `timeout` nanoseconds, which is 0 for a query.
    #[inline]
    pub fn new(is_signaled: bool, timeout: u64) -> Self {
        if is_signaled { Self::Signaled } else { Self::Missed(timeout) }
    }
}

/// Gives a timeline the name that reports and traces show it by, or takes that away.
pub fn label(timeline: &Timeline, label: Option<String>) {
    timeline.with_history(|history: &mut History| history.label = label.map(Arc::from));
}

/// Notes a look at a timeline. With diagnostics off this is one branch.
#[inline]
pub fn looked_at(timeline: &Timeline, look: Look) {
    if is_on() {
        looked_at_slow(timeline, look);
    }
}

#[cold]
fn looked_at_slow(timeline: &Timeline, look: Look) {
    // A signal since the look does not count yet.
    let seen = timeline.last_value() & !1;
    note(timeline.handle(), seen, look, || {
        let history = History::of(timeline);
        let (name, signal) = (history.name(), history.next_signal);
        let awaited = Awaited { timeline: timeline.clone(), seen, signal };
        (Target::Timelines(vec![awaited], Until::Any), name)
    });
}

/// Notes a look at the sync with this `handle`, which only the driver knows.
pub fn looked_at_external(handle: usize, look: Look, external: impl FnOnce() -> External) {
    note(handle, 0, look, || {
        let external = external();
        let name = external.name();
        (Target::External(external), name)
    });
}

fn note(handle: usize, value: u64, look: Look, what: impl FnOnce() -> (Target, Name)) {
    match look {
        Look::Signaled => end_polling(handle, "signaled"),
        Look::Missed(timeout) => polls::miss(handle, value, Duration::from_nanos(timeout), what),
        Look::NotNeeded => end_polling(handle, "another sync signaled"),
    }
}

/// Notes that the program has destroyed a timeline. With diagnostics off this is one branch.
#[inline]
pub fn destroyed(timeline: &Timeline) {
    if is_on() {
        destroyed_slow(timeline);
    }
}

#[cold]
fn destroyed_slow(timeline: &Timeline) {
    end_polling(timeline.handle(), "destroyed");
    if let Some(Some(piled)) = timeline.with_history(|history: &mut History| history.piled.take()) {
        piled.note_destroyed();
    }
}

/// Notes that the program has destroyed the sync with this `handle`, which only the driver knows.
pub fn destroyed_external(handle: usize) {
    end_polling(handle, "destroyed");
}

fn end_polling(handle: usize, result: &str) {
    if let Some((first, time)) = polls::end(handle, result) {
        frames::note_polling(&first, time);
    }
}
