//! A wait in progress.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_timeline::{Timeline, Until};

use super::held::Held;
use super::history::Change;
use crate::base::call::Call;
use crate::trace::Name;

/// How many timelines of one wait are named.
pub const MOST_NAMED: usize = 4;

/// Something to wait for that is not a timeline: a keyed mutex, a fence that only the driver knows.
#[derive(Default)]
pub struct External {
    /// What follows "waited for".
    pub name: String,
    /// The call that made it, if that is known.
    pub created: Option<Call>,
    /// Asked on another thread for a line of the report, once the wait has stalled.
    pub obstacle: Option<Box<dyn Fn() -> Option<String> + Send + Sync>>,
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

pub struct Wait {
    pub call: Call,
    pub target: Target,
    pub timeout: Option<Duration>,
    pub name: Name,
    pub held: Option<Held>,
}

impl Wait {
    /// What follows "waited" and the time.
    pub fn purpose(&self) -> String {
        match &self.held {
            Some(held) => format!("in {} for {}", held.command, self.name.full),
            None => format!("for {}", self.name.full),
        }
    }
}
