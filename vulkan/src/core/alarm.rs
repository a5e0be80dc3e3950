//! Ends timed sleeps that a Vulkan driver lets overrun.
//!
//! Drivers that emulate timeline semaphores, lavapipe among them, turn a timeout into a time on the
//! wall clock. If that clock is then set back by an hour, they sleep for an hour more. The event
//! thread keeps monotonic time, and unparks a waiter that is late.

use std::io;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use baton_events::{Needs, Task, Waker};
use baton_process::lock;
use baton_timeline::{Due, Overruns, Watcher};

/// The driver gets this long to end a sleep by itself.
const GRACE: Duration = Duration::from_millis(10);

/// The driver ends nearly every sleep on time.
const NEEDS: Needs = Needs { descriptors: false, may_block: false, may_be_late: true };

/// A parker that the alarm looks after.
pub(super) trait Timed: Watcher {
    fn due(&self) -> &Due;
}

pub(super) struct Alarm {
    /// Times are nanoseconds since this.
    epoch: Instant,
    overruns: Overruns,
    parkers: Mutex<Vec<Arc<dyn Timed>>>,
    task: OnceLock<Task>,
}

impl Alarm {
    pub fn new() -> Self {
        let (overruns, parkers, task) = Default::default();
        Self { epoch: Instant::now(), overruns, parkers, task }
    }

    /// This is not left to the first timed sleep, by when the process may be forbidden a thread.
    pub fn start(&'static self) -> io::Result<()> {
        let _ = self.task.set(Task::new(NEEDS, |waker| self.run(waker))?);
        Ok(())
    }

    pub fn add(&self, parker: Arc<dyn Timed>) {
        lock(&self.parkers).push(parker);
    }

    /// Runs `sleep`, and unparks the parker that has `due` if that takes longer than `time`.
    #[inline]
    pub fn during(&self, time: Duration, due: &Due, sleep: impl FnOnce()) {
        let set_timer = |time| {
            if let Some(task) = self.task.get() {
                task.wake_at(self.instant(time));
            }
        };
        self.overruns.during(due, self.after(time + GRACE), set_timer, sleep);
    }

    /// Unparks every parker, late or not.
    pub fn ring(&self) {
        self.parkers().iter().for_each(|parker| parker.signaled(false));
    }

    fn run(&self, waker: Waker) {
        let (now, set_timer) = (self.after(Duration::ZERO), |at| waker.wake_at(self.instant(at)));
        for late in self.overruns.sweep(now, || self.parkers(), |it| it.due(), set_timer) {
            late.signaled(false);
        }
    }

    fn parkers(&self) -> Vec<Arc<dyn Timed>> {
        lock(&self.parkers).clone()
    }

    fn after(&self, time: Duration) -> u64 {
        (self.epoch.elapsed() + time).as_nanos() as u64
    }

    fn instant(&self, time: u64) -> Instant {
        self.epoch + Duration::from_nanos(time)
    }
}
