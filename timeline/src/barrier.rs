//! Waits that begin now, and that a thread sits out later.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::deadline::Deadline;
use crate::parker::host_parker;
use crate::primitives::{AtomicBool, AtomicU32, Mutex, lock};
use crate::source::Watcher;
use crate::timeline::Timeline;
use crate::wait::{Until, Waited, recorded, sleep_on};

/// How long a held thread waits in the quickest way, which [`Barrier::lift`] cannot interrupt.
const QUICK: Duration = Duration::from_millis(100);

/// The waits that stand before a stream of commands, each with a note of the caller's.
///
/// Only one thread at a time may add or pass. Any thread may lift.
pub struct Barrier<N> {
    waits: Mutex<Vec<Wait<N>>>,
    has_waits: AtomicBool,
    /// How often it has been lifted.
    lifts: AtomicU32,
    /// The parker of the thread that it holds.
    held: Mutex<Option<Arc<dyn Watcher>>>,
}

struct Wait<N> {
    timeline: Timeline,
    seen: u64,
    /// The barrier's count when the wait began.
    lifts: u32,
    /// Keeps a forgetful source following.
    lookout: Option<Arc<dyn Watcher>>,
    note: N,
}

struct Lookout;

impl Watcher for Lookout {
    fn signaled(&self, _failed: bool) {}
}

impl<N> Default for Barrier<N> {
    fn default() -> Self {
        let (waits, has_waits, lifts, held) = Default::default();
        Self { waits, has_waits, lifts, held }
    }
}

impl<N> Barrier<N> {
    /// Whether a wait has been added since the last [`pass`](Self::pass). It may be over by now.
    #[inline]
    pub fn has_waits(&self) -> bool {
        self.has_waits.load(Relaxed)
    }

    /// Begins a wait that ends as [`Timeline::wait`] does, and returns at once.
    pub fn add(&self, timeline: &Timeline, seen: u64, note: N) {
        let (lifts, lookout) = (self.lifts.load(Relaxed), look_out(timeline, seen));
        // Taken out, since dropping a timeline may enter a driver.
        let mut waits = mem::take(&mut *lock(&self.waits));
        if waits.len() == waits.capacity() {
            waits.retain(|wait| !self.is_over(wait));
            // Pending waits for one timeline all end with its next signal.
            waits.sort_by_key(|wait| wait.timeline.handle());
            waits.dedup_by_key(|wait| wait.timeline.handle());
            waits.reserve(waits.len());
        }
        waits.push(Wait { timeline: timeline.clone(), seen, lifts, lookout, note });
        *lock(&self.waits) = waits;
        self.has_waits.store(true, Relaxed);
    }

    /// Whether a wait for this timeline is pending.
    pub fn awaits(&self, timeline: &Timeline) -> bool {
        let is_for_it = |wait: &Wait<N>| wait.timeline.handle() == timeline.handle();
        lock(&self.waits).iter().any(|wait| is_for_it(wait) && !self.is_over(wait))
    }

    /// Returns when every wait is over. `prepare` runs before the thread blocks for one, and what it
    /// returns is kept meanwhile.
    pub fn pass<K>(&self, mut prepare: impl FnMut(&N) -> K) {
        let waits = mem::take(&mut *lock(&self.waits));
        self.has_waits.store(false, Relaxed);
        for wait in waits.iter().filter(|wait| !self.is_over(wait)) {
            wait.timeline.refresh();
            if !self.is_over(wait) {
                let _kept = prepare(&wait.note);
                let waits = [(&wait.timeline, wait.seen)];
                recorded(&waits, Until::Any, Deadline::NEVER, || (self.sit_out(wait), 0));
            }
        }
    }

    /// Ends the waits that have begun, whatever their timelines do.
    pub fn lift(&self) {
        // Counted first. Either the thread finds that after it has taken the lock, or this finds the thread.
        self.lifts.fetch_add(1, Relaxed);
        let held = lock(&self.held).clone();
        if let Some(parker) = held {
            parker.signaled(false);
        }
    }

    fn is_over(&self, wait: &Wait<N>) -> bool {
        wait.timeline.outcome(wait.seen).is_some() || self.lifts.load(Relaxed) != wait.lifts
    }

    fn sit_out(&self, wait: &Wait<N>) -> Waited {
        // A source's own way to block spares a thread. With a lookout, that thread is there already.
        if wait.lookout.is_none() {
            wait.timeline.block(wait.seen, Deadline::after(QUICK));
        }
        if !self.is_over(wait) {
            self.sleep(wait);
        }
        wait.timeline.outcome(wait.seen).unwrap_or(Waited::Failed)
    }

    fn sleep(&self, wait: &Wait<N>) {
        let parker = host_parker();
        *lock(&self.held) = Some(parker.clone());
        sleep_on(&parker, &[(&wait.timeline, wait.seen)], Deadline::NEVER, || self.is_over(wait));
        *lock(&self.held) = None;
    }
}

/// Sees to it that a signal counts even if it is taken back before anybody asks the source.
fn look_out(timeline: &Timeline, seen: u64) -> Option<Arc<dyn Watcher>> {
    let source = timeline.any_source().filter(|source| source.forgets_signals())?;
    let lookout: Arc<dyn Watcher> = Arc::new(Lookout);
    timeline.watch_once(seen, lookout.clone());
    source.wait_until_following();
    Some(lookout)
}

impl<N> Drop for Wait<N> {
    fn drop(&mut self) {
        if let Some(lookout) = &self.lookout {
            self.timeline.unwatch(lookout);
        }
    }
}
