//! Sleeping in `poll`, in a way that another thread can end.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use baton_events::Readiness;
use baton_process::lock;
use baton_timeline::Deadline;
use rustix::event::{EventfdFlags, PollFd, Timespec, eventfd, poll};
use rustix::io::Errno;

use crate::objects::descriptor::entry;

/// Fits the 32-bit seconds of older kernels.
const LONGEST_SLEEP: Duration = Duration::from_secs(1 << 30);

/// Rings once, for good. The first sleeper makes its eventfd, and each sleeper holds a reference.
#[derive(Default)]
pub struct Bell(Mutex<Option<Arc<OwnedFd>>>);

impl Bell {
    /// Sleeps until `awaited` is ready, the bell rings or the time is up; it may return sooner.
    /// `is_over` must see whatever was done before a ring that came too early to be heard.
    pub fn sleep(
        &self,
        awaited: PollFd,
        deadline: Deadline,
        is_over: impl FnOnce() -> bool,
    ) -> io::Result<()> {
        let bell = match &mut *lock(&self.0) {
            Some(bell) => bell.clone(),
            none => none.insert(Arc::new(eventfd(0, EventfdFlags::CLOEXEC)?)).clone(),
        };
        if is_over() {
            return Ok(());
        }
        let left = deadline.remaining().map(|left| left.min(LONGEST_SLEEP));
        let timeout = left.and_then(|left| Timespec::try_from(left).ok());
        match poll(&mut [awaited, entry(bell.as_fd(), Readiness::Readable)], timeout.as_ref()) {
            Ok(_) | Err(Errno::INTR) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// Wakes every sleeper. With none, this makes no system call.
    pub fn ring(&self) {
        if let Some(bell) = lock(&self.0).as_ref().filter(|bell| Arc::strong_count(bell) > 1) {
            let _ = rustix::io::write(bell, &1_u64.to_ne_bytes());
        }
    }
}
