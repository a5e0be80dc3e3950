//! What diagnostics must be told of syncs: their labels, looks at them, and their destruction.

use std::sync::Arc;
use std::time::Duration;

use baton_timeline::{Timeline, Until};

use crate::base::settings::is_on;
use crate::record::history::History;
use crate::record::pile::Piled;
use crate::record::wait::{Awaited, External, Obstacle, Target};
use crate::spent;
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

    fn note(self, key: usize, value: u64, what: impl FnOnce() -> (Target, Name)) {
        match self {
            Self::Signaled => polls::end(key, "signaled"),
            Self::Missed(timeout) => {
                spent::in_miss(polls::miss(key, value, Duration::from_nanos(timeout), what));
            }
            Self::NotNeeded => polls::end(key, "another sync signaled"),
        }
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
    look.note(timeline.handle(), seen, || {
        let history = History::of(timeline);
        let (name, signal) = (history.name(), history.next_signal);
        let awaited = Awaited { timeline: timeline.clone(), seen, signal };
        (Target::Timelines(vec![awaited], Until::Any), name)
    });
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
    polls::end(timeline.handle(), "destroyed");
    if let Some(Some(piled)) = timeline.with_history(|history: &mut History| history.piled.take()) {
        piled.note_destroyed();
    }
}

/// A sync that only the driver knows, for as long as that has it.
pub struct ExternalSync {
    name: String,
    piled: Piled,
    obstacle: Option<Obstacle>,
}

impl ExternalSync {
    /// A sync that the calling thread has just made.
    pub fn new(kind: &str, name: String, obstacle: Option<Obstacle>) -> Arc<Self> {
        Arc::new(Self { name, piled: Piled::new(kind), obstacle })
    }

    /// A timeline's handle is odd, and this is even.
    fn key(&self) -> usize {
        std::ptr::from_ref(self) as usize
    }

    /// What a wait for it is shown with.
    pub fn describe(&self) -> External {
        let (name, created) = (self.name.clone(), Some(self.piled.created.clone()));
        External { name, created, obstacle: self.obstacle.clone() }
    }

    /// Notes a look at it.
    pub fn looked_at(&self, look: Look) {
        look.note(self.key(), 0, || {
            let external = self.describe();
            let name = external.name();
            (Target::External(external), name)
        });
    }

    /// Notes that the program has destroyed it.
    pub fn destroyed(&self) {
        self.piled.note_destroyed();
    }
}

impl Drop for ExternalSync {
    fn drop(&mut self) {
        polls::end(self.key(), "destroyed");
    }
}
