//! Points that a queue waits for, and that the host signals.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Device, Fault, Occasion, Point};
use crate::primitives::{Mutex, lock};
use crate::timeline::Timeline;
use crate::watch::Watcher;

#[derive(Default)]
pub(super) struct WaitPoints(Mutex<Pool>);

#[derive(Default)]
struct Pool {
    /// Each has its semaphore to itself, as timelines signal in any order.
    pending: HashMap<Occasion, Point>,
    /// The last point of each idle semaphore.
    reached: Vec<Point>,
}

impl Device {
    /// The point that is reached at the timeline's next signal or failure; now, if it is signaled.
    pub fn wait_point(self: &Arc<Self>, timeline: &Timeline) -> Result<Point, Fault> {
        self.check()?;
        let seen = timeline.value();
        let occasion = Occasion::after(timeline, seen);
        let mut pool = lock(&self.wait_points.0);
        let is_due = timeline.outcome(seen).is_some();
        if !is_due && let Some(&point) = pool.pending.get(&occasion) {
            return Ok(point);
        }
        let point = self.next_point(pool.reached.pop())?;
        if is_due {
            drop(pool);
            self.reach(point);
        } else {
            pool.pending.insert(occasion, point);
            drop(pool);
            timeline.watch_once(seen, Arc::new(HostSignal { device: self.clone(), occasion }));
        }
        Ok(point)
    }

    fn reach(&self, point: Point) {
        // After a loss or a detach no queue is left to wait.
        if self.call(|functions| functions.signal(point)) == Err(Fault::NoRoom) {
            log::error!("cannot signal a semaphore that a Vulkan queue may be waiting for");
        }
        lock(&self.wait_points.0).reached.push(point);
    }
}

struct HostSignal {
    device: Arc<Device>,
    occasion: Occasion,
}

impl Watcher for HostSignal {
    fn signaled(&self, _failed: bool) {
        let point = lock(&self.device.wait_points.0).pending.remove(&self.occasion);
        point.into_iter().for_each(|point| self.device.reach(point));
    }
}
