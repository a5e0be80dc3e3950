//! Work for the event thread.

use std::io;
use std::ops::Deref;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use crate::event_thread::EventThread;
use crate::schedule::{Needs, Readiness};

/// A handler that the event thread runs each time it is woken, one run at a time.
///
/// The thread serves every task, so a handler that can block must say so in its [`Needs`]. A run may
/// come for no reason, and uses up all earlier requests: the handler asks anew for each time or
/// descriptor that it still wants.
///
/// Dropping the task waits for a run that is under way on another thread, and drops the handler.
pub struct Task(Waker);

/// Asks for a run of a task. It does nothing once the task is dropped, or in a forked child.
#[derive(Clone, Copy)]
pub struct Waker(u64);

impl Task {
    /// Adds a task that has not been woken yet. Fails if a thread or descriptors cannot be had.
    pub fn new(needs: Needs, mut handler: impl FnMut(Waker) + Send + 'static) -> io::Result<Self> {
        // A forked child counts on, so the wakers that it inherits name none of its tasks.
        static MADE: AtomicU64 = AtomicU64::new(0);
        let waker = Waker(MADE.fetch_add(1, Relaxed));
        EventThread::get().add(waker.0, needs, Box::new(move || handler(waker)))?;
        Ok(Self(waker))
    }
}

impl Deref for Task {
    type Target = Waker;

    fn deref(&self) -> &Waker {
        &self.0
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        EventThread::get().remove(self.0.0);
    }
}

impl Waker {
    /// Asks for a run as soon as possible.
    pub fn wake(&self) {
        self.wake_at(Instant::now());
    }

    /// Asks for a run no later than `delay` from now.
    pub fn wake_after(&self, delay: Duration) {
        if let Some(time) = Instant::now().checked_add(delay) {
            self.wake_at(time);
        }
    }

    /// Asks for a run no later than `time`.
    pub fn wake_at(&self, time: Instant) {
        EventThread::get().wake_at(self.0, time);
    }

    /// Asks for a run once `descriptor` is readable or has hung up. This does not keep it open, and
    /// it may be closed at any time. The task must have been made with [`Needs::descriptors`].
    pub fn wake_when_readable(&self, descriptor: impl AsFd) -> io::Result<()> {
        self.wake_when(descriptor, Readiness::Readable)
    }

    /// The same for either readiness. All who wait for one descriptor must ask for the same.
    pub fn wake_when(&self, descriptor: impl AsFd, readiness: Readiness) -> io::Result<()> {
        EventThread::get().wake_when(self.0, descriptor.as_fd(), readiness)
    }
}
