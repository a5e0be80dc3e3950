//! Points that a queue signals, and that signal a timeline in turn.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;

use super::arrival::Arrival;
use super::{Device, Fault, Occasion, Point};
use crate::primitives::{Mutex, lock};
use crate::source::Source;
use crate::timeline::Timeline;
use crate::watch::Watcher;

/// How many overtaken points one call looks at, so that those never submitted do not slow it down.
const MOST_LOOKS: usize = 8;

#[derive(Default)]
pub(super) struct SignalPoints(Mutex<Pool>);

#[derive(Default)]
struct Pool {
    lent: HashMap<Occasion, Point>,
    /// Points whose timeline has moved on without them. A queue may yet signal each, and until it
    /// has, a higher value on the semaphore could be signaled out of order.
    overtaken: VecDeque<Point>,
    /// The last point of each idle semaphore.
    reached: Vec<Point>,
}

impl SignalPoints {
    pub fn take_back(&self, occasion: Occasion, is_reached: bool) {
        let mut pool = lock(&self.0);
        let point = pool.lent.remove(&occasion);
        if is_reached { pool.reached.extend(point) } else { pool.overtaken.extend(point) }
    }
}

impl Device {
    /// The point whose signal by a queue gives an unsignaled timeline its next signal. If something
    /// else gives that signal first, reaching the point does nothing.
    pub fn signal_point(self: &Arc<Self>, timeline: &Timeline) -> Result<Point, Fault> {
        self.check()?;
        let seen = timeline.value();
        let occasion = Occasion::after(timeline, seen);
        let mut pool = lock(&self.signal_points.0);
        if timeline.outcome(seen).is_some() {
            return Err(Fault::Signaled);
        }
        if let Some(&point) = pool.lent.get(&occasion) {
            return Ok(point);
        }
        let point = self.next_point(self.reached_point(&mut pool)?)?;
        pool.lent.insert(occasion, point);
        drop(pool);

        let source: Arc<dyn Source> = Arrival::new(self, point, Some(occasion));
        if timeline.attach(|_| timeline.outcome(seen).is_none().then(|| source.clone())).is_err() {
            let owner = Arc::as_ptr(self) as usize;
            let arrival = Timeline::with_source(owner, 0, source).ok_or(Fault::NoRoom)?;
            let relay = Arc::new(Relay { arrival, target: timeline.clone(), seen });
            timeline.watch_once(seen, relay.clone());
            relay.arrival.watch_once(relay.arrival.slot.word().value(), relay.clone());
        }
        Ok(point)
    }

    fn reached_point(&self, pool: &mut Pool) -> Result<Option<Point>, Fault> {
        if let Some(point) = pool.reached.pop() {
            return Ok(Some(point));
        }
        for _ in 0..pool.overtaken.len().min(MOST_LOOKS) {
            if self.call(|functions| functions.wait(pool.overtaken[0], Duration::ZERO))? {
                return Ok(pool.overtaken.pop_front());
            }
            pool.overtaken.rotate_left(1);
        }
        Ok(None)
    }
}

/// Passes an arrival on to a timeline that has a source already, such as a shared one.
/// It watches both, and whichever signals first ends its work.
struct Relay {
    arrival: Timeline,
    target: Timeline,
    seen: u64,
}

impl Watcher for Relay {
    fn signaled(&self, failed: bool) {
        if self.arrival.destroy() && !self.target.refresh().has_signaled_since(self.seen) {
            if failed && let Some((_, feed)) = self.target.attached() {
                feed.fail();
            }
            self.target.set(true);
        }
    }
}
