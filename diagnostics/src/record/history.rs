//! What has happened to a timeline.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_timeline::{Cause, Timeline};

use super::pile::Piled;
use crate::base::call::{Call, Thread, now};
use crate::base::settings::name_of_kind;
use crate::trace::threads::{self as trace, Name};

/// A signal or an unsignal.
#[derive(Clone)]
pub struct Change {
    pub cause: Cause,
    /// If the cause is outside, this is only the call that noticed.
    pub call: Call,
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

#[derive(Clone, Default)]
pub struct History {
    /// The kind and the handle.
    title: Arc<str>,
    pub label: Option<Arc<str>>,
    /// `None` in a forked child, for the timelines of its parent.
    pub created: Option<Call>,
    /// Until the program destroys it.
    pub piled: Option<Arc<Piled>>,
    pub signaled: Option<Change>,
    /// When it was last known to be signaled. A source may have been reset and signaled since then.
    pub seen_signaled: Option<Duration>,
    pub unsignaled: Option<Change>,
    pub signalers: Signalers,
    /// Each waiter keeps this, and so learns which signal released it however many follow.
    pub next_signal: Arc<OnceLock<Change>>,
    /// A call that a volatile source is carrying out, and the status that it asked for.
    intent: Option<(bool, Call)>,
}

impl Change {
    pub fn is_from_outside(&self) -> bool {
        matches!(self.cause, Cause::Source | Cause::Failure)
    }
}

impl History {
    /// This is a [`baton_timeline::StartHistory`].
    pub fn start(handle: usize, kind: u32, is_new: bool) -> Box<dyn baton_timeline::History> {
        let kind_name = name_of_kind(kind);
        let title = format!("{kind_name} {handle:#x}").into();
        let mut history = Box::new(Self { title, ..Self::default() });
        if is_new {
            // Kind 0 is for timelines that the program never sees.
            history.piled = (kind != 0).then(|| Arc::new(Piled::new(&kind_name)));
            let call = history.piled.as_ref().map_or_else(Call::here, |it| it.created.clone());
            trace::mark("create", &history.name(), &call, false);
            history.created = Some(call);
        } else {
            history.signalers = Signalers::Various;
        }
        history
    }

    /// A copy of the timeline's history as it stands.
    pub fn of(timeline: &Timeline) -> Self {
        timeline.with_history(|history: &mut Self| history.clone()).unwrap_or_default()
    }

    pub fn name(&self) -> Name {
        let title = &self.title;
        match &self.label {
            Some(label) => {
                Name { full: format!("{title} labelled {label}"), short: label.to_string() }
            }
            None => Name { full: title.to_string(), short: title.to_string() },
        }
    }
}

impl baton_timeline::History for History {
    fn changed(&mut self, signaled: bool, cause: Cause) {
        let change = match self.intent.take_if(|(wanted, _)| *wanted == signaled) {
            Some((_, call)) if cause == Cause::Source => Change { cause: Cause::Call, call },
            Some((_, call)) => Change { cause, call },
            None => Change { cause, call: Call::here() },
        };
        let verb = match change.cause {
            Cause::Failure => "fail",
            Cause::Destruction => "destroy",
            _ if signaled => "signal",
            _ => "unsignal",
        };
        trace::mark(verb, &self.name(), &change.call, change.is_from_outside());
        if !signaled {
            self.unsignaled = Some(change);
            return;
        }
        let thread = change.call.thread;
        self.signalers = match (self.signalers, change.cause) {
            (Signalers::Nobody, Cause::Call) => Signalers::Only(thread),
            (Signalers::Only(only), Cause::Call) if only.id == thread.id => Signalers::Only(thread),
            _ => Signalers::Various,
        };
        let _ = std::mem::take(&mut self.next_signal).set(change.clone());
        self.seen_signaled = Some(change.call.time);
        self.signaled = Some(change);
    }

    fn found_signaled_again(&mut self) {
        self.seen_signaled = Some(now());
    }

    fn asking_source(&mut self, signaled: Option<bool>) {
        self.intent = signaled.map(|signaled| (signaled, Call::here()));
    }
}
