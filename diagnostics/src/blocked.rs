//! A wait from its beginning to its end.

use std::sync::Arc;
use std::time::Duration;

use baton_timeline::{Cause, Deadline, Timeline, Until, WaitRecord, Waited};

use crate::base::call::Call;
use crate::base::settings::is_on;
use crate::record::history::{Change, History};
use crate::record::inside;
use crate::record::wait::{Awaited, External, MOST_NAMED, Manner, Target, Wait};
use crate::spent;
use crate::stall::reporter::{self, Watched};
use crate::trace::threads::{self as trace, Name};

/// What the time of a command that a server wait holds is counted under.
const HELD: &str = "commands held by server waits";

/// Shows the calling thread as waiting, in stall reports, the trace and the counts, until it is
/// dropped. A wait that begins inside this one takes its place in stall reports.
#[must_use]
pub struct Blocked {
    wait: Arc<Wait>,
    outer: Option<Watched>,
    ending: Option<(Waited, usize)>,
}

impl Blocked {
    /// Begins a wait in `function` for something that is not a timeline. With diagnostics off this
    /// is one branch.
    #[inline]
    pub fn on(
        function: &'static str,
        deadline: Deadline,
        external: impl FnOnce() -> External,
    ) -> Option<Self> {
        let blocks = is_on() && !deadline.has_passed();
        blocks.then(|| Self::on_external(function, Manner::Asked(deadline.remaining()), external()))
    }

    /// The same for a call of the driver's `function`, which may block as it sees fit.
    #[inline]
    pub fn in_driver(function: &'static str, external: impl FnOnce() -> External) -> Option<Self> {
        is_on().then(|| Self::on_external(function, Manner::InDriver, external()))
    }

    /// The same for a call that every program makes as it starts, and that seldom blocks.
    #[inline]
    pub fn in_passing(function: &'static str) -> Option<Self> {
        is_on().then(|| Self::on_external(function, Manner::InPassing, External::default()))
    }

    #[cold]
    fn on_external(function: &'static str, manner: Manner, external: External) -> Self {
        let (call, name) = (Call::here(), external.name());
        Self::begin(Wait { call, function, manner, target: Target::External(external), name })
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
        let (function, manner) = match inside::take_held() {
            Some(held) => (HELD, Manner::Held(held)),
            None => (inside::function(), Manner::Asked(timeout)),
        };
        Some(Box::new(Self::begin(Wait { call, function, manner, target, name })))
    }

    fn begin(wait: Wait) -> Self {
        let wait = Arc::new(wait);
        let key = if wait.is_in_driver() { "for" } else { "sync" };
        trace::begin(&wait.call, &wait.title(), (key, &wait.name.full));
        Self { outer: reporter::begin(&wait), wait, ending: None }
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
        let (outer, Wait { call, function, .. }) = (self.outer.take(), &*self.wait);
        if outer.is_none() {
            spent::in_call(function, call);
        }
        let releases = self.releases();
        let result = match (self.ending, releases.last()) {
            (None, _) => "returned",
            (Some((Waited::TimedOut, _)), _) => "timed out",
            (Some((Waited::Failed, _)), _) => "failed",
            (_, Some(Change { cause: Cause::Destruction, .. })) => "destroyed",
            _ => "signaled",
        };
        let arrows: Vec<_> = releases.iter().map(|it| (&it.call, it.is_from_outside())).collect();
        trace::end(call, &self.wait.title(), result, &arrows);
        let releaser = releases.last().filter(|change| !change.is_from_outside());
        reporter::end(&self.wait, outer, result, releaser.map(|change| &change.call));
    }
}
