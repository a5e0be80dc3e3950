//! Who did something, when, and from which code.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use baton_process::duration;
use rustix::time::{ClockId, clock_gettime};

use super::place::Place;
use super::settings;
use super::text::printable;

/// A thread, with the name that it had at the time.
#[derive(Clone, Copy, PartialEq)]
pub struct Thread {
    pub id: i32,
    name: [u8; 16],
}

/// A call that a thread has made.
#[derive(Clone)]
pub struct Call {
    pub(crate) thread: Thread,
    /// On the monotonic clock.
    pub(crate) time: Duration,
    pub(crate) place: Place,
}

pub fn now() -> Duration {
    clock_gettime(ClockId::Monotonic).try_into().unwrap_or_default()
}

/// How long the calling thread has run.
pub fn time_on_cpu() -> Duration {
    clock_gettime(ClockId::ThreadCPUTime).try_into().unwrap_or_default()
}

/// The name of this process.
pub fn program() -> String {
    printable(std::fs::read("/proc/self/comm").unwrap_or_default().trim_ascii_end())
}

impl Thread {
    pub fn current() -> Self {
        let mut name = [0_u8; 16];
        // SAFETY: the kernel writes at most 16 bytes.
        unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
        Self { id: rustix::thread::gettid().as_raw_nonzero().get(), name }
    }

    pub fn name(&self) -> String {
        printable(self.name.split(|&byte| byte == 0).next().unwrap_or_default())
    }

    pub fn has_exited(&self) -> bool {
        // SAFETY: signal 0 is not sent; the kernel only looks the thread up in this process.
        let failed = unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), self.id, 0) } != 0;
        failed && std::io::Error::last_os_error().raw_os_error() == Some(libc::ESRCH)
    }
}

impl Display for Thread {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "thread {} \"{}\"", self.id, self.name())
    }
}

impl Call {
    /// The call that this thread is in.
    pub fn here() -> Self {
        Self::at(if settings::is_reporting() { Place::here() } else { Place::default() })
    }

    pub(crate) fn at(place: Place) -> Self {
        Self { thread: Thread::current(), time: now(), place }
    }

    pub(crate) fn age(&self) -> Duration {
        now().saturating_sub(self.time)
    }
}

impl Display for Call {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let exited = if self.thread.has_exited() { " (has exited)" } else { "" };
        let age = duration::show(self.age());
        write!(f, "{age} ago by {}{exited}{}", self.thread, self.place.at())
    }
}
