//! A semaphore's arrival at a value, as the source of a timeline.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use super::gate::Gate;
use super::{Device, Fault, Occasion, Point};
use crate::deadline::Deadline;
use crate::helpers::{self, Place};
use crate::primitives::{Mutex, lock};
use crate::source::{Feed, Source};

/// A wait ends as soon as its value is reached. This only bounds how long it takes to call one off.
///
/// `VK_SEMAPHORE_WAIT_ANY_BIT` with a second semaphore could call it off at once, but lavapipe
/// spins in such a wait, and Vulkan cannot be asked whether a driver does.
const LONGEST_WAIT: Duration = Duration::from_millis(20);

/// The arrivals of one device, by address.
#[derive(Default)]
pub(super) struct Arrivals(Mutex<HashMap<usize, Weak<Arrival>>>);

impl Arrivals {
    /// Notes which have been reached, so that those still signal once the device is detached.
    pub fn look_at_all(&self) {
        let all: Vec<_> = lock(&self.0).values().cloned().collect();
        for arrival in all.iter().filter_map(Weak::upgrade) {
            arrival.wait(Duration::ZERO);
        }
    }
}

pub(super) struct Arrival {
    device: Arc<Device>,
    point: Point,
    /// The signal that the point was handed out for. `None` if the semaphore is the application's.
    lent_for: Option<Occasion>,
    /// Closed when the application may destroy its semaphore.
    gate: Gate,
    reached: AtomicBool,
}

impl Device {
    /// A source that signals when the application's own semaphore reaches `point`.
    ///
    /// # Safety
    /// The semaphore is a timeline semaphore of this device. It lives until the timeline has let go
    /// of the source, or the device is detached.
    pub unsafe fn source(self: &Arc<Self>, point: Point) -> Result<Arc<dyn Source>, Fault> {
        self.check()?;
        Ok(Arrival::new(self, point, None))
    }
}

impl Arrival {
    pub fn new(device: &Arc<Device>, point: Point, lent_for: Option<Occasion>) -> Arc<Self> {
        let (gate, reached) = Default::default();
        let arrival = Arc::new(Self { device: device.clone(), point, lent_for, gate, reached });
        lock(&device.arrivals.0).insert(Arc::as_ptr(&arrival) as usize, Arc::downgrade(&arrival));
        arrival
    }

    /// Whether the point is reached within `time`. `None` means that it never will be.
    fn wait(&self, time: Duration) -> Option<bool> {
        let ask = || self.device.call(|functions| functions.wait(self.point, time)).ok();
        let answer = self.gate.pass(ask).flatten();
        // Release and acquire: pass on what the driver's wait made visible.
        if answer == Some(true) {
            self.reached.store(true, Ordering::Release);
        }
        if self.reached.load(Ordering::Acquire) { Some(true) } else { answer }
    }

    fn report_within(&self, feed: &Feed, time: Duration) {
        match self.wait(time) {
            Some(false) => {}
            Some(true) => feed.report(true),
            None => feed.fail(),
        }
    }
}

impl Source for Arrival {
    fn refresh(&self, feed: &Feed) {
        self.report_within(feed, Duration::ZERO);
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        // A handle need not be an address, nor differ from one of another device.
        let name = (Arc::as_ptr(&self.device), self.point.semaphore);
        let sequence = BuildHasherDefault::<DefaultHasher>::new().hash_one(name) as usize;
        helpers::follow(feed, Place { sequence, position: self.point.value }, move |deadline| {
            self.report_within(&feed, deadline.remaining_up_to(LONGEST_WAIT));
        });
    }

    fn block(&self, feed: &Feed, _seen: u64, deadline: Deadline) -> bool {
        // The host can signal the timeline of a lent point, and that would not end this sleep. Nor
        // could anything end it on time: lavapipe, for one, times it on the wall clock.
        let may_sleep = self.lent_for.is_none() && deadline.remaining().is_none();
        if may_sleep {
            self.report_within(feed, LONGEST_WAIT);
        }
        may_sleep
    }

    fn detach(&self) {
        if self.lent_for.is_none() {
            self.gate.close();
        }
    }
}

impl Drop for Arrival {
    fn drop(&mut self) {
        lock(&self.device.arrivals.0).remove(&(std::ptr::from_ref(self) as usize));
        if let Some(occasion) = self.lent_for {
            self.device.signal_points.take_back(occasion, *self.reached.get_mut());
        }
    }
}
