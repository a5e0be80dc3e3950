//! Waiting for one timeline or for many.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use crate::deadline::Deadline;
use crate::parker::{self, Parker};
use crate::sleepers;
use crate::source::{Feed, Source, Watcher};
use crate::spin::spin_until;
use crate::timeline::Timeline;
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

/// What diagnostics keep of a wait. It is dropped when the wait returns.
pub trait WaitRecord {
    /// How the wait has ended, and the handle of the timeline that ended it.
    fn ended(&mut self, waited: Waited, handle: usize);
}

/// Starts the record of a wait, from the arguments of [`wait_many`].
pub type StartWaitRecord = fn(&[(&Timeline, u64)], Until, Deadline) -> Option<Box<dyn WaitRecord>>;

static START_RECORD: OnceLock<StartWaitRecord> = OnceLock::new();

/// Offers each later wait to `start`.
pub fn record_waits(start: StartWaitRecord) {
    let _ = START_RECORD.set(start);
}

#[inline]
pub(crate) fn recorded(
    waits: &[(&Timeline, u64)],
    until: Until,
    deadline: Deadline,
    wait: impl FnOnce() -> (Waited, usize),
) -> (Waited, usize) {
    let record = START_RECORD.get().and_then(|start| start(waits, until, deadline));
    let (waited, index) = wait();
    if let Some(mut record) = record {
        record.ended(waited, waits[index].0.handle());
    }
    (waited, index)
}

impl Timeline {
    /// Waits until the timeline has signaled since it had the value `seen`.
    ///
    /// Take `seen` from [`value`](Self::value) as the call begins, before any flush, so that a
    /// signal which is taken back in the meantime counts.
    pub fn wait(&self, seen: u64, deadline: Deadline) -> Waited {
        recorded(&[(self, seen)], Until::Any, deadline, || (self.block(seen, deadline), 0)).0
    }

    /// The same, for a wait that its source must begin in a way of its own. `begin` gets the source,
    /// if there is one, and may block as [`Source::block`] does.
    pub fn wait_after(
        &self,
        seen: u64,
        deadline: Deadline,
        begin: impl FnOnce(Option<(&dyn Source, &Feed)>),
    ) -> Waited {
        let wait = || {
            begin(self.attached().as_ref().map(|(source, feed)| (&**source, feed)));
            (self.block(seen, deadline), 0)
        };
        recorded(&[(self, seen)], Until::Any, deadline, wait).0
    }

    /// Runs `wait`, which may block for this timeline by other means, as in a driver.
    #[inline]
    pub fn wait_elsewhere<T>(&self, wait: impl FnOnce() -> T) -> T {
        let _record = match START_RECORD.get() {
            Some(start) => start(&[(self, self.value())], Until::Any, Deadline::NEVER),
            None => None,
        };
        wait()
    }

    #[inline(always)]
    pub(crate) fn block(&self, seen: u64, deadline: Deadline) -> Waited {
        self.block_plainly(seen, deadline).unwrap_or_else(|| self.block_in_full(seen, deadline))
    }

    /// Waits with no lock or allocation. `None` means that the rest of the wait needs more.
    #[inline(always)]
    fn block_plainly(&self, seen: u64, deadline: Deadline) -> Option<Waited> {
        let mut may_spin = true;
        while !self.slot.word().has_signaled_since(seen) && !deadline.has_passed() {
            if self.slot.word().has(SOURCED) {
                return None;
            }
            if std::mem::take(&mut may_spin) {
                spin_until(deadline, || self.slot.word().has_signaled_since(seen));
            } else if !sleepers::sleep(&self.slot, seen, deadline) {
                return None;
            }
        }
        Some(self.outcome(seen).unwrap_or(Waited::TimedOut))
    }

    /// Waits in the source, or else as a watcher.
    #[inline(never)]
    fn block_in_full(&self, seen: u64, deadline: Deadline) -> Waited {
        let is_over = || self.outcome(seen).is_some();
        while !is_over() && !deadline.has_passed() {
            match self.attached() {
                Some((source, feed)) if source.block(&feed, seen, deadline) => {}
                _ => sleep(&[(self, seen)], deadline, is_over),
            }
        }
        self.outcome(seen).unwrap_or(Waited::TimedOut)
    }

    /// How a wait that found `seen` ends now, if it does. This does not ask the source.
    #[inline]
    pub fn outcome(&self, seen: u64) -> Option<Waited> {
        let word = self.slot.word();
        if !word.has_signaled_since(seen) {
            return None;
        }
        let has_failed = match word.value() == seen | 1 {
            true => word.has(FAILED),
            false => self.slot.failed_at.load(Relaxed) == seen | 1,
        };
        Some(if has_failed { Waited::Failed } else { Waited::Signaled })
    }
}

/// Waits for timelines, each with the value that it was seen at, as [`Timeline::wait`] does.
///
/// Also returns the index of the first one that ended the wait. One failure ends any wait.
pub fn wait_many(waits: &[(&Timeline, u64)], until: Until, deadline: Deadline) -> (Waited, usize) {
    recorded(waits, until, deadline, || block_on_many(waits, until, deadline, || false))
}

/// The same for any one, where the caller may know a shorter way to sleep. `block` is to all the
/// timelines what [`Source::block`] is to one, and must also return when one of them signals.
pub fn wait_any_in(
    waits: &[(&Timeline, u64)],
    deadline: Deadline,
    block: impl Fn() -> bool,
) -> (Waited, usize) {
    recorded(waits, Until::Any, deadline, || block_on_many(waits, Until::Any, deadline, block))
}

fn block_on_many(
    waits: &[(&Timeline, u64)],
    until: Until,
    deadline: Deadline,
    block: impl Fn() -> bool,
) -> (Waited, usize) {
    let outcomes = || waits.iter().map(|(timeline, seen)| timeline.outcome(*seen));
    let verdict = || match until {
        Until::Any => outcomes().enumerate().find_map(|(index, end)| Some((end?, index))),
        Until::All => {
            // Read first: a timeline that fails after this is not counted as signaled.
            let all = outcomes().all(|end| end.is_some());
            match outcomes().position(|end| end == Some(Waited::Failed)) {
                Some(index) => Some((Waited::Failed, index)),
                None => all.then_some((Waited::Signaled, 0)),
            }
        }
    };
    let is_over = || verdict().is_some();

    // Only another thread's call can come soon enough to be worth spinning for.
    let plain = waits.iter().all(|(timeline, _)| !timeline.slot.word().has(SOURCED));
    if !(plain && spin_until(deadline, is_over)) {
        while !is_over() && !deadline.has_passed() {
            if plain || !block() {
                sleep(waits, deadline, is_over);
            }
        }
    }
    verdict().unwrap_or((Waited::TimedOut, 0))
}

/// Sleeps on one parker until the wait is over, the time is up or the parker breaks.
fn sleep(waits: &[(&Timeline, u64)], deadline: Deadline, is_over: impl Fn() -> bool) {
    let mut pending = waits.iter().filter(|(timeline, seen)| timeline.outcome(*seen).is_none());
    let plain = pending.find(|(timeline, _)| !timeline.slot.word().has(SOURCED));
    let parker = parker::take(plain.map(|(timeline, _)| timeline.slot.owner.load(Relaxed)));
    sleep_on(&parker, waits, deadline, is_over);
    parker.put_back();
}

/// The same on a parker of the caller's, which others may unpark too.
pub(crate) fn sleep_on(
    parker: &Arc<dyn Parker>,
    waits: &[(&Timeline, u64)],
    deadline: Deadline,
    is_over: impl Fn() -> bool,
) {
    let watcher: Arc<dyn Watcher> = parker.clone();
    for (timeline, seen) in waits {
        timeline.watch_once(*seen, watcher.clone());
    }
    loop {
        // Counted before looking: a signal after the look unparks, and so ends the sleep.
        let unparks = parker.unparks();
        if is_over() || deadline.has_passed() || !parker.park(unparks, deadline) {
            break;
        }
    }
    for (timeline, seen) in waits {
        if timeline.outcome(*seen).is_none() {
            timeline.unwatch(&watcher);
        }
    }
}
