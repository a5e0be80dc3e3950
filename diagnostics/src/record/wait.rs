//! A wait in progress.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_timeline::{Timeline, Until};

use super::history::Change;
use super::inside::Held;
use crate::base::call::Call;
use crate::trace::threads::Name;

/// How many timelines of one wait are named.
pub const MOST_NAMED: usize = 4;

/// Asked on any thread for a line of the report, once a wait has stalled.
pub type Obstacle = Arc<dyn Fn() -> Option<String> + Send + Sync>;

/// What a call is about, if not a timeline: a keyed mutex, a fence that only the driver knows, a surface.
#[derive(Default)]
pub struct External {
    /// What follows "waited for", if anything does.
    pub name: String,
    /// The call that made it, if that is known.
    pub created: Option<Call>,
    /// What may be in its way.
    pub obstacle: Option<Obstacle>,
}

/// A timeline that had not signaled when the wait began.
pub struct Awaited {
    pub timeline: Timeline,
    pub seen: u64,
    pub signal: Arc<OnceLock<Change>>,
}

pub enum Target {
    Timelines(Vec<Awaited>, Until),
    External(External),
}

/// How a thread comes to wait.
pub enum Manner {
    /// It has asked to, with this timeout.
    Asked(Option<Duration>),
    /// A server wait holds its command.
    Held(Held),
    /// It is in a function of the driver's, which may block.
    InDriver,
    /// The same, in a function that a program may need before it confines itself.
    InPassing,
    /// It has looked this many times.
    Polling(u64),
}

pub struct Wait {
    pub call: Call,
    /// What the time is counted under.
    pub function: &'static str,
    pub manner: Manner,
    pub target: Target,
    pub name: Name,
}

impl External {
    /// Something of which only the name is known.
    pub fn named(name: String) -> Self {
        Self { name, ..Self::default() }
    }

    pub(crate) fn name(&self) -> Name {
        Name { full: self.name.clone(), short: self.name.clone() }
    }
}

impl Wait {
    pub fn is_in_driver(&self) -> bool {
        matches!(self.manner, Manner::InDriver | Manner::InPassing)
    }

    pub fn verb(&self) -> &'static str {
        if matches!(self.manner, Manner::Polling(_)) { "polled" } else { "waited" }
    }

    /// What follows the verb and the time.
    pub fn purpose(&self) -> String {
        let (function, name) = (self.function, &self.name.full);
        match &self.manner {
            Manner::Held(held) => format!("in {} for {name}", held.command),
            Manner::InPassing => format!("in {function}"),
            Manner::InDriver if name.is_empty() => format!("in {function}"),
            Manner::InDriver => format!("in {function} for {name}"),
            Manner::Asked(_) | Manner::Polling(_) => format!("for {name}"),
        }
    }

    /// The name of its slice in a trace.
    pub fn title(&self) -> String {
        match &self.manner {
            Manner::Held(held) => format!("{} held for {}", held.command, self.name.short),
            Manner::InDriver | Manner::InPassing => self.function.into(),
            Manner::Asked(_) | Manner::Polling(_) => format!("wait {}", self.name.short),
        }
    }
}
