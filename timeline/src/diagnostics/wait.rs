//! A wait in progress.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::act::Act;
use super::history::{Change, History, Way};
use super::{stall, trace};
use crate::attachments::with;
use crate::deadline::Deadline;
use crate::timeline::Timeline;
use crate::wait::{Until, Waited};

/// How many timelines of one wait are named.
pub const MOST_NAMED: usize = 4;

/// Something to wait for that is not a timeline: a keyed mutex, a fence that only the driver knows.
#[derive(Default)]
pub struct Outsider {
    /// What follows "waited for".
    pub name: String,
    /// The call that made it, if that is known.
    pub created: Option<Act>,
    /// Asked on another thread for a line of the report, once the wait has stalled.
    pub obstacle: Option<Box<dyn Fn() -> Option<String> + Send + Sync>>,
}

/// A timeline that had not signaled when the wait began.
pub struct Awaited {
    pub timeline: Timeline,
    pub seen: u64,
    signal: Arc<OnceLock<Change>>,
}

pub enum Subject {
    Timelines(Vec<Awaited>, Until),
    Outsider(Outsider),
}

pub struct Wait {
    pub act: Act,
    pub subject: Subject,
    pub timeout: Option<Duration>,
    /// The subject in full, and for a slice's name.
    pub name: String,
    pub short_name: String,
}

/// Shows the calling thread as waiting, in stall reports and in the trace, until it is dropped.
#[must_use]
pub struct Blocked {
    wait: Arc<Wait>,
    ending: Option<(Waited, usize)>,
}

impl Blocked {
    /// Begins a wait for something that is not a timeline. With diagnostics off this is one branch.
    /// A wait that begins inside this one takes its place in stall reports.
    #[inline]
    pub fn on(deadline: Deadline, outsider: impl FnOnce() -> Outsider) -> Option<Self> {
        (super::is_on() && !deadline.has_passed()).then(|| {
            let (act, outsider) = (Act::here(), outsider());
            let (name, short_name) = (outsider.name.clone(), outsider.name.clone());
            let (subject, timeout) = (Subject::Outsider(outsider), deadline.remaining());
            Self::begin(Wait { act, subject, timeout, name, short_name })
        })
    }

    /// Begins a wait for a timeline that is carried out elsewhere, as in the driver.
    #[inline]
    pub fn on_timeline(timeline: &Timeline) -> Option<Self> {
        let begin = || Self::on_many(&[(timeline, timeline.value())], Until::Any, Deadline::NEVER);
        super::is_on().then(begin).flatten()
    }

    /// Runs `wait`, which is for these timelines.
    #[cold]
    pub(crate) fn during(
        waits: &[(&Timeline, u64)],
        until: Until,
        deadline: Deadline,
        wait: impl FnOnce() -> (Waited, usize),
    ) -> (Waited, usize) {
        let mut blocked = Self::on_many(waits, until, deadline);
        let (waited, index) = wait();
        if let Some(blocked) = &mut blocked {
            blocked.ending = Some((waited, waits.get(index).map_or(0, |wait| wait.0.handle())));
        }
        (waited, index)
    }

    /// `None` if the wait will not block.
    fn on_many(waits: &[(&Timeline, u64)], until: Until, deadline: Deadline) -> Option<Self> {
        let timeout = deadline.remaining();
        if timeout == Some(Duration::ZERO) {
            return None;
        }
        // Taken before looking, so that each signal which releases the wait is later than its start.
        let act = Act::here();
        let (mut awaited, mut histories) = (Vec::new(), Vec::new());
        for &(timeline, seen) in waits {
            let history = History::of(timeline);
            if timeline.outcome(seen).is_none() {
                let signal = history.next_signal.clone();
                awaited.push(Awaited { timeline: timeline.clone(), seen, signal });
                histories.extend((histories.len() < MOST_NAMED).then_some(history));
            } else if until == Until::Any {
                return None;
            }
        }
        let first = histories.first()?;
        let (name, short_name) = if waits.len() == 1 {
            (first.full_name(), first.short_name().to_owned())
        } else {
            let which = if until == Until::Any { "any" } else { "all" };
            let short_name = format!("{which} of {} syncs", waits.len());
            let mut names: Vec<_> = histories.iter().map(History::full_name).collect();
            names.extend((awaited.len() > MOST_NAMED).then(|| "...".to_owned()));
            (format!("{short_name} ({})", names.join(", ")), short_name)
        };
        let subject = Subject::Timelines(awaited, until);
        Some(Self::begin(Wait { act, subject, timeout, name, short_name }))
    }

    fn begin(wait: Wait) -> Self {
        let wait = Arc::new(wait);
        trace::begin(&wait);
        stall::begin(&wait);
        Self { wait, ending: None }
    }

    /// The signals that have ended the wait, in the order of their times.
    fn releases(&self) -> Vec<&Change> {
        let (Subject::Timelines(awaited, until), Some((waited, handle))) =
            (&self.wait.subject, self.ending)
        else {
            return Vec::new();
        };
        let counts = |awaited: &&Awaited| match (waited, until) {
            (Waited::TimedOut, _) => false,
            (Waited::Signaled, Until::All) => true,
            _ => awaited.timeline.handle() == handle,
        };
        let mut releases = Vec::new();
        for awaited in awaited.iter().filter(counts) {
            // A waiter can see the new word while the signaling thread is still noting it down.
            releases.extend(with(awaited.timeline.slot, |_| awaited.signal.get()));
        }
        releases.sort_by_key(|change| change.act.time);
        releases.dedup_by_key(|change| std::ptr::from_ref(*change));
        releases
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        let releases = self.releases();
        let result = match (self.ending, releases.last()) {
            (None, _) => "returned",
            (Some((Waited::TimedOut, _)), _) => "timed out",
            (Some((Waited::Failed, _)), _) => "failed",
            (_, Some(Change { way: Way::Destruction, .. })) => "destroyed",
            _ => "signaled",
        };
        trace::end(&self.wait, result, &releases);
        let releaser = releases.last().filter(|change| !change.is_from_outside());
        stall::end(&self.wait, result, releaser.map(|change| &change.act));
    }
}
