//! One of the kernel's syncs as the source of a timeline.
//!
//! A thread that waits for this sync, alone or as any of several, polls for itself. Watchers are served
//! by the event thread. Neither wakes before the kernel has news.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_events::workers::{self, Place};
use baton_events::{Needs, Readiness, Task, Waker};
use baton_process::lock;
use baton_timeline::{Deadline, Feed, Source};

use super::bell::{self, Bell, Sleeper};
use super::target::{Awaited, Origin, Target};
use crate::objects::descriptor::{self, Status};
use crate::objects::refusal::Refusal;
use crate::objects::sync_file::SyncFile;
use crate::objects::syncobj::Point;

/// Nothing can interrupt the call that waits for a point, so it is made in these steps.
const LONGEST_STEP: Duration = Duration::from_millis(50);

/// Gives its timeline one signal.
pub struct KernelSource {
    /// Until this source is followed, it may be an earlier one's.
    task: Mutex<Option<Arc<Task>>>,
    pub(super) target: Target,
    pub(super) bell: Bell,
}

impl KernelSource {
    fn new(origin: impl Into<Arc<Origin>>) -> Arc<Self> {
        let target = Target::new(origin.into());
        Arc::new(Self { task: Mutex::default(), target, bell: Bell::default() })
    }

    /// Signals when `file` is ready. For a dma-buf, that is after the fences that it has now.
    pub fn of_descriptor(file: OwnedFd, readiness: Readiness) -> Result<Arc<Self>, Refusal> {
        match (SyncFile::new(file), readiness) {
            (Ok(fence), Readiness::Readable) => Ok(Self::new(Origin::SyncFile(Arc::new(fence)))),
            (Ok(_), Readiness::Writable) => Err(Refusal::Wrong("a sync_file is never writable")),
            (Err(file), _) => {
                descriptor::check(file.as_fd(), readiness)?;
                Ok(Self::new(Origin::Descriptor(file, readiness)))
            }
        }
    }

    /// Signals with a driver's fence, whether or not that ends in an error.
    pub fn of_native_fence(fence: SyncFile) -> Arc<Self> {
        Self::new(Origin::NativeFence(Arc::new(fence)))
    }

    /// Signals with the point, which need not have been submitted.
    pub fn of_point(point: Point) -> Arc<Self> {
        Self::new(Origin::Point(point))
    }

    /// A new source for the same descriptor or point.
    pub fn again(&self) -> Arc<Self> {
        Self::new(self.target.origin.clone())
    }

    /// Keeps the event thread that `last` has needed, which would otherwise end at each re-arming.
    pub fn succeed(&self, last: &Self) {
        let task = lock(&last.task).clone();
        self.set_task(task);
    }

    /// The kernel fence that gives the signal, if there is one by now.
    pub fn fence(&self) -> Option<Arc<SyncFile>> {
        self.target.fence().ok().flatten().cloned()
    }

    /// Reports the present status, and returns whether it is pending.
    fn look(&self, feed: &Feed) -> bool {
        match self.target.status() {
            Status::Pending => return true,
            Status::Ready => feed.report(true),
            Status::Failed => feed.fail(),
        }
        // The application may drain the descriptor before a sleeper has seen it ready.
        self.bell.ring();
        false
    }

    fn sleep(&self, deadline: Deadline, is_over: impl FnOnce() -> bool) -> io::Result<()> {
        match self.target.awaited() {
            Awaited::Descriptor(file, readiness) => {
                let sleeper = Sleeper::new()?;
                self.bell.add(&sleeper);
                let mut entries = [descriptor::entry(file, readiness), sleeper.entry()];
                let slept = if is_over() { Ok(()) } else { bell::sleep(&mut entries, deadline) };
                self.bell.remove(&sleeper);
                slept
            }
            Awaited::Call(point) => {
                point.signals_within(deadline.remaining_up_to(LONGEST_STEP));
                Ok(())
            }
        }
    }

    /// Has the event thread run `waker`'s task when the status may have changed.
    fn listen(&self, waker: &Waker) -> io::Result<()> {
        match self.target.awaited() {
            Awaited::Descriptor(file, readiness) => waker.wake_when(file, readiness),
            Awaited::Call(_) => Err(io::ErrorKind::Unsupported.into()),
        }
    }

    fn follow_on_event_thread(self: &Arc<Self>, feed: Feed) -> io::Result<()> {
        let source = Arc::downgrade(self);
        let task = Task::new(Needs { descriptors: true, ..Needs::default() }, move |waker| {
            let Some(source) = source.upgrade() else {
                return;
            };
            // A signal can enter a driver: through a watcher, or as the end of a destroyed fence.
            match workers::unless_held(&feed, || source.look(&feed)) {
                Some(true) if source.listen(&waker).is_err() => source.follow_on_worker(feed),
                Some(_) => {}
                None => waker.wake_after(workers::HELD_TURN),
            }
        })?;
        let waker = *task;
        self.set_task(Some(Arc::new(task)));
        self.listen(&waker)
    }

    fn set_task(&self, task: Option<Arc<Task>>) {
        let last = std::mem::replace(&mut *lock(&self.task), task);
        drop(last);
    }

    /// For an older kernel, and for a process that has run out of descriptors.
    fn follow_on_worker(self: Arc<Self>, feed: Feed) {
        self.set_task(None);
        let place = Place { sequence: Arc::as_ptr(&self) as usize, position: 0 };
        workers::follow(feed, place, move |deadline| {
            let time = deadline.remaining_up_to(LONGEST_STEP);
            if self.sleep(Deadline::after(time), || false).is_err() {
                std::thread::sleep(time.min(Duration::from_millis(1)));
            }
            self.look(&feed);
        });
    }
}

impl Source for KernelSource {
    fn refresh(&self, feed: &Feed) {
        self.look(feed);
    }

    fn follow(self: Arc<Self>, feed: Feed) {
        let has_descriptor = matches!(self.target.awaited(), Awaited::Descriptor(..));
        if !has_descriptor || self.follow_on_event_thread(feed).is_err() {
            self.follow_on_worker(feed);
        }
    }

    fn block(&self, feed: &Feed, seen: u64, deadline: Deadline) -> bool {
        let has_slept = self.sleep(deadline, || feed.has_signaled_since(seen)).is_ok();
        self.look(feed);
        has_slept
    }

    fn forgets_signals(&self) -> bool {
        self.target.can_be_drained()
    }

    fn obstacle(&self) -> Option<String> {
        Some(format!("cause: {}", self.target.obstacle()?))
    }

    fn detach(&self) {
        self.bell.ring();
        self.set_task(None);
    }
}
