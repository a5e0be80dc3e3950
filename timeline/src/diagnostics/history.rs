//! What has happened to a timeline.

use std::sync::{Arc, OnceLock};

use super::act::{Act, Thread};
use super::trace;
use crate::attachments::{Locked, with};
use crate::timeline::Timeline;
use crate::word::{CLOSED, FAILED, TRACED, Word};

/// How a status came to change.
#[derive(Clone, Copy, PartialEq)]
pub enum Way {
    Call,
    Destruction,
    /// The source reported it, so the act is only that of the thread which noticed.
    Source,
    Failure,
}

/// A signal or an unsignal.
#[derive(Clone)]
pub struct Change {
    pub way: Way,
    pub act: Act,
}

/// Everyone who has signaled a timeline.
#[derive(Clone, Copy, Default)]
pub enum Signalers {
    #[default]
    Nobody,
    Only(Thread),
    /// Several threads or a source, or the timeline is older than this process.
    Various,
}

/// Kept under the timeline's lock, so it always agrees with the timeline's word.
#[derive(Clone, Default)]
pub struct History {
    /// The kind and the handle.
    title: Arc<str>,
    label: Option<Arc<str>>,
    /// `None` in a forked child, for the timelines of its parent.
    pub(super) created: Option<Act>,
    pub(super) signaled: Option<Change>,
    pub(super) unsignaled: Option<Change>,
    pub(super) signalers: Signalers,
    /// Each waiter keeps this, and so learns which signal released it however many follow.
    pub(super) next_signal: Arc<OnceLock<Change>>,
    /// A call that a volatile source is carrying out, and the status that it asked for.
    intent: Option<(bool, Act)>,
}

impl Change {
    pub fn is_from_outside(&self) -> bool {
        matches!(self.way, Way::Source | Way::Failure)
    }
}

impl History {
    /// A copy of the timeline's history as it stands.
    pub(super) fn of(timeline: &Timeline) -> Self {
        with(timeline.slot, |timeline| open(timeline).clone())
    }

    /// The label, or failing that the kind and the handle.
    pub(super) fn short_name(&self) -> &str {
        self.label.as_ref().unwrap_or(&self.title)
    }

    pub(super) fn full_name(&self) -> String {
        match &self.label {
            Some(label) => format!("{} labelled {label}", self.title),
            None => self.title.to_string(),
        }
    }
}

fn open<'a>(timeline: &'a mut Locked) -> &'a mut History {
    let slot = timeline.slot;
    timeline.attachments.history.get_or_insert_with(|| {
        let kind = super::name_of_kind(slot.kind.load(std::sync::atomic::Ordering::Relaxed));
        let title = format!("{kind} {:#x}", slot.handle()).into();
        Box::new(History { title, signalers: Signalers::Various, ..History::default() })
    })
}

#[cold]
pub fn created(timeline: &Timeline) {
    let act = Act::here();
    with(timeline.slot, |timeline| {
        timeline.update(|word| word.with(TRACED));
        let history = open(timeline);
        trace::mark("create", history, &act, false);
        history.created = Some(act);
        history.signalers = Signalers::Nobody;
    });
}

/// Gives a timeline the name that reports and traces show it by, or takes that away.
pub fn label(timeline: &Timeline, label: Option<String>) {
    with(timeline.slot, |timeline| open(timeline).label = label.map(Arc::from));
}

/// Runs `set`, in which a volatile source gives the timeline a status on this thread's behalf.
#[cold]
pub fn set_through(timeline: &Timeline, signaled: bool, set: impl FnOnce()) {
    let intent = Some((signaled, Act::here()));
    with(timeline.slot, |timeline| open(timeline).intent = intent);
    set();
    with(timeline.slot, |timeline| open(timeline).intent = None);
}

/// Notes a change of the word.
#[cold]
pub fn changed(timeline: &mut Locked, old: Word, new: Word) {
    let (signaled, is_fed) = (new.is_signaled(), timeline.is_fed);
    if signaled == old.is_signaled() {
        return;
    }
    let history = open(timeline);
    let intent = history.intent.take_if(|(wanted, _)| *wanted == signaled);
    let way = match (is_fed && intent.is_none(), new.has(CLOSED)) {
        _ if new.has(FAILED) => Way::Failure,
        (true, _) => Way::Source,
        (false, true) => Way::Destruction,
        (false, false) => Way::Call,
    };
    let change = Change { way, act: intent.map_or_else(Act::here, |(_, act)| act) };
    let verb = match way {
        Way::Failure => "fail",
        Way::Destruction => "destroy",
        _ if signaled => "signal",
        _ => "unsignal",
    };
    trace::mark(verb, history, &change.act, change.is_from_outside());
    if !signaled {
        history.unsignaled = Some(change);
        return;
    }
    let thread = change.act.thread;
    history.signalers = match (history.signalers, way) {
        (Signalers::Nobody, Way::Call) => Signalers::Only(thread),
        (Signalers::Only(only), Way::Call) if only.id == thread.id => Signalers::Only(thread),
        _ => Signalers::Various,
    };
    let _ = std::mem::take(&mut history.next_signal).set(change.clone());
    history.signaled = Some(change);
}
