//! A wait from its beginning to its end.

use std::sync::Arc;
use std::time::Duration;

use baton_timeline::{Cause, Deadline, Timeline, Until, WaitRecord, Waited};

use crate::base::call::Call;
use crate::base::settings::is_on;
use crate::record::held;
use crate::record::history::{Change, History};
use crate::record::wait::{Awaited, External, MOST_NAMED, Target, Wait};
use crate::stall::reporter;
use crate::trace::{self, Name};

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
    pub fn on(deadline: Deadline, external: impl FnOnce() -> External) -> Option<Self> {
        if !is_on() || deadline.has_passed() {
            return None;
        }
        let (call, external) = (Call::here(), external());
        let name = Name { full: external.name.clone(), short: external.name.clone() };
        let (target, timeout) = (Target::External(external), deadline.remaining());
        Some(Self::begin(Wait { call, target, timeout, name, held: None }))
    }

    /// This is a [`baton_timeline::StartWaitRecord`]. `None` means that the wait will not block.
    pub(crate) fn on_timelines(
        waits: &[(&Timeline, u64)],
        until: Until,
        deadline: Deadline,
    ) -> Option<Box<dyn WaitRecord>> {
        let timeout = deadline.remaining();
        if timeout == Some(Duration::ZERO) {
            return None;
        }
        // Taken before looking, so that each signal which releases the wait is later than its start.
        let call = Call::here();
        let (mut awaited, mut histories) = (Vec::new(), Vec::new());
        for &(timeline, seen) in waits {
            let history = History::of(timeline);
            if timeline.outcome(seen).is_none() {
                let signal = history.next_signal.clone();
                awaited.push(Awaited { timeline: timeline.clone(), seen, signal });
                if histories.len() < MOST_NAMED {
                    histories.push(history);
                }
            } else if until == Until::Any {
                return None;
            }
        }
        let first = histories.first()?;
        let name = if waits.len() == 1 {
            first.name()
        } else {
            let which = if until == Until::Any { "any" } else { "all" };
            let short = format!("{which} of {} syncs", waits.len());
            let mut names: Vec<_> = histories.iter().map(|history| history.name().full).collect();
            if awaited.len() > MOST_NAMED {
                names.push("...".to_owned());
            }
            Name { full: format!("{short} ({})", names.join(", ")), short }
        };
        let target = Target::Timelines(awaited, until);
        Some(Box::new(Self::begin(Wait { call, target, timeout, name, held: held::take() })))
    }

    fn begin(wait: Wait) -> Self {
        let wait = Arc::new(wait);
        trace::begin(&wait.call, &wait.name);
        reporter::begin(&wait);
        Self { wait, ending: None }
    }

    /// The signals that have ended the wait, in the order of their times.
    fn releases(&self) -> Vec<&Change> {
        let (Target::Timelines(awaited, until), Some((waited, handle))) =
            (&self.wait.target, self.ending)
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
            awaited.timeline.with_history(|_: &mut History| releases.extend(awaited.signal.get()));
        }
        releases.sort_by_key(|change| change.call.time);
        releases.dedup_by_key(|change| std::ptr::from_ref(*change));
        releases
    }
}

impl WaitRecord for Blocked {
    fn ended(&mut self, waited: Waited, handle: usize) {
        self.ending = Some((waited, handle));
    }
}

impl Drop for Blocked {
    fn drop(&mut self) {
        let releases = self.releases();
        let result = match (self.ending, releases.last()) {
            (None, _) => "returned",
            (Some((Waited::TimedOut, _)), _) => "timed out",
            (Some((Waited::Failed, _)), _) => "failed",
            (_, Some(Change { cause: Cause::Destruction, .. })) => "destroyed",
            _ => "signaled",
        };
        let arrows: Vec<_> = releases.iter().map(|it| (&it.call, it.is_from_outside())).collect();
        trace::end(&self.wait.call, &self.wait.name, result, &arrows);
        let releaser = releases.last().filter(|change| !change.is_from_outside());
        reporter::end(&self.wait, result, releaser.map(|change| &change.call));
    }
}
