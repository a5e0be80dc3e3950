//! Waiting for one timeline or for many.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::cores;
use crate::deadline::Deadline;
use crate::diagnostics::{self, Blocked};
use crate::spin::spin_until;
use crate::timeline::Timeline;
use crate::watch::Watcher;
use crate::word::{FAILED, SOURCED};

/// How a wait ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Waited {
    /// The timeline was signaled at some moment of the wait.
    Signaled,
    /// The deadline came first.
    TimedOut,
    /// The timeline's source can no longer signal.
    Failed,
}

/// What [`wait_many`] waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// One timeline has signaled.
    Any,
    /// Each has been signaled at some moment of the wait, not necessarily the same one.
    All,
}

impl Timeline {
    /// Waits until the timeline has signaled since it had the value `seen`.
    ///
    /// Take `seen` from [`value`](Self::value) as the call begins, before any flush, so that a
    /// signal which is taken back in the meantime counts.
    pub fn wait(&self, seen: u64, deadline: Deadline) -> Waited {
        if diagnostics::is_on() {
            let wait = || (self.block(seen, deadline), 0);
            return Blocked::during(&[(self, seen)], Until::Any, deadline, wait).0;
        }
        self.block(seen, deadline)
    }

    fn block(&self, seen: u64, deadline: Deadline) -> Waited {
        while self.outcome(seen).is_none() && !deadline.has_passed() {
            match self.attached() {
                Some((source, feed)) if source.block(&feed, seen, deadline) => {}
                _ => return block_on_many(&[(self, seen)], Until::Any, deadline).0,
            }
        }
        self.outcome(seen).unwrap_or(Waited::TimedOut)
    }

    /// How a wait that found `seen` ends now, if it does. This does not ask the source.
    pub fn outcome(&self, seen: u64) -> Option<Waited> {
        let word = self.slot.word();
        word.has_signaled_since(seen).then(|| {
            let has_failed = match word.value() == seen | 1 {
                true => word.has(FAILED),
                false => self.slot.failed_at.load(Relaxed) == seen | 1,
            };
            if has_failed { Waited::Failed } else { Waited::Signaled }
        })
    }
}

/// Waits for timelines, each with the value that it was seen at, as [`Timeline::wait`] does.
///
/// Also returns the index of the first one that ended the wait. One failure ends any wait.
pub fn wait_many(waits: &[(&Timeline, u64)], until: Until, deadline: Deadline) -> (Waited, usize) {
    let wait = || block_on_many(waits, until, deadline);
    if diagnostics::is_on() { Blocked::during(waits, until, deadline, wait) } else { wait() }
}

fn block_on_many(waits: &[(&Timeline, u64)], until: Until, deadline: Deadline) -> (Waited, usize) {
    let outcomes = || waits.iter().map(|(timeline, seen)| timeline.outcome(*seen));
    let verdict = || match until {
        Until::Any => outcomes().enumerate().find_map(|(index, end)| Some((end?, index))),
        Until::All => {
            // Read first: a timeline that fails after this is not counted as signaled.
            let all = outcomes().all(|end| end.is_some());
            let failed = outcomes().position(|end| end == Some(Waited::Failed));
            failed.map(|index| (Waited::Failed, index)).or(all.then_some((Waited::Signaled, 0)))
        }
    };
    let is_over = || verdict().is_some();

    // Only another thread's call can come soon enough to be worth spinning for.
    let plain = waits.iter().all(|(timeline, _)| !timeline.slot.word().has(SOURCED));
    if !(plain && spin_until(deadline, is_over)) {
        while !is_over() && !deadline.has_passed() {
            sleep(waits, deadline, is_over);
        }
    }
    verdict().unwrap_or((Waited::TimedOut, 0))
}

/// Sleeps on one bell until the wait is over, the time is up or the bell breaks.
fn sleep(waits: &[(&Timeline, u64)], deadline: Deadline, is_over: impl Fn() -> bool) {
    let bell = cores::take_bell();
    let watcher: Arc<dyn Watcher> = bell.clone();
    for (timeline, seen) in waits {
        timeline.watch_once(*seen, watcher.clone());
    }
    loop {
        // Counted before looking: a signal after the look rings, and so ends the sleep.
        let rings = bell.rings();
        if is_over() || deadline.has_passed() || !bell.sleep(rings, deadline) {
            break;
        }
    }
    for (timeline, seen) in waits {
        if timeline.outcome(*seen).is_none() {
            timeline.unwatch(&watcher);
        }
    }
    bell.put_back();
}
