//! Sleeping in `poll`, in a way that another thread can end.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex};

use baton_events::Readiness;
use baton_process::{lock, timeout_of};
use baton_timeline::{Deadline, Watcher};
use rustix::event::{EventfdFlags, PollFd, eventfd, poll};
use rustix::io::Errno;

use crate::objects::descriptor::entry;

/// One sleep of one thread. Once woken, it stays so.
pub struct Sleeper(OwnedFd);

impl Sleeper {
    pub fn new() -> io::Result<Arc<Self>> {
        Ok(Arc::new(Self(eventfd(0, EventfdFlags::CLOEXEC)?)))
    }

    /// The entry through which it is woken, which [`sleep`] must be given.
    pub fn entry(&self) -> PollFd<'_> {
        entry(self.0.as_fd(), Readiness::Readable)
    }
}

impl Watcher for Sleeper {
    fn signaled(&self, _failed: bool) {
        let _ = rustix::io::write(&self.0, &1_u64.to_ne_bytes());
    }

    fn is_sleeper(&self) -> bool {
        true
    }
}

/// Sleeps until an entry is ready or the time is up; it may return sooner.
pub fn sleep(entries: &mut [PollFd], deadline: Deadline) -> io::Result<()> {
    match poll(entries, timeout_of(deadline.remaining()).as_ref()) {
        Ok(_) | Err(Errno::INTR) => Ok(()),
        Err(error) => Err(error.into()),
    }
}

/// The sleepers that poll one source. They do not watch its timeline, which would start a thread.
#[derive(Default)]
pub struct Bell(Mutex<Sleepers>);

#[derive(Default)]
struct Sleepers {
    asleep: Vec<Arc<Sleeper>>,
    /// Closing its eventfd at once would add a quarter to the time that its wake-up takes.
    last_awake: Option<Arc<Sleeper>>,
}

impl Bell {
    /// Afterwards the sleeper must look for what was done before any earlier ring.
    pub fn add(&self, sleeper: &Arc<Sleeper>) {
        let mut sleepers = lock(&self.0);
        sleepers.asleep.push(sleeper.clone());
        sleepers.last_awake = None;
    }

    pub fn remove(&self, sleeper: &Arc<Sleeper>) {
        let sleepers = &mut *lock(&self.0);
        let index = sleepers.asleep.iter().position(|other| Arc::ptr_eq(other, sleeper));
        sleepers.last_awake = index.map(|index| sleepers.asleep.swap_remove(index));
    }

    pub fn ring(&self) {
        lock(&self.0).asleep.iter().for_each(|sleeper| sleeper.signaled(false));
    }
}
