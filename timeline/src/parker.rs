//! What a thread sleeps on: a futex on the host core, or whatever another core lends.
//!
//! A waiter borrows a parker, and makes it a watcher of each timeline that it waits for. So an idle
//! timeline needs nothing to sleep on, and waiting for many timelines is parking once. A waiter for
//! one timeline without a source has a shorter way, in `sleepers`.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use crate::deadline::Deadline;
use crate::primitives::{AtomicU32, PerProcess, futex_wait, futex_wake};
use crate::source::Watcher;

/// A count of wake-ups that one thread can sleep on. [`Watcher::signaled`] unparks it.
pub trait Parker: Watcher {
    /// How often it has been unparked. The caller then sees all that was done before each time.
    fn unparks(&self) -> u64;

    /// Sleeps until the count has moved on from `unparks` or the deadline has come; it may return
    /// sooner. `false` means that the parker is broken, and the waiter needs another.
    fn park(&self, unparks: u64, deadline: Deadline) -> bool;

    /// Whether the parker serves until the core breaks, so that it can be kept for later waiters.
    fn is_lasting(&self) -> bool {
        false
    }

    /// Hands the parker on to a later waiter, to whom a late unpark is only a spurious wake-up.
    fn put_back(self: Arc<Self>) {}
}

/// A core other than the host's. None of its calls, nor its parkers', may be a cancellation point.
pub trait Core: Send + Sync {
    /// Lends a parker. With `None` the waiter sleeps on a futex.
    ///
    /// If the waiter waits for a timeline that has no source, `owner` is that timeline's.
    fn take_parker(&'static self, owner: Option<usize>) -> Option<Arc<dyn Parker>>;
}

static CORE: PerProcess<OnceLock<&'static dyn Core>> = PerProcess::new();

/// Has this process's waiters sleep on `core` from now on. A forked child is on the host core again.
pub fn use_core(core: &'static dyn Core) {
    let _ = CORE.get().set(core);
}

pub(crate) fn take(owner: Option<usize>) -> Arc<dyn Parker> {
    of_core(owner).unwrap_or_else(host_parker)
}

pub(crate) fn of_core(owner: Option<usize>) -> Option<Arc<dyn Parker>> {
    CORE.get().get()?.take_parker(owner)
}

/// A parker of the host core.
pub fn host_parker() -> Arc<dyn Parker> {
    Arc::new(Futex::default())
}

#[derive(Default)]
struct Futex(AtomicU32);

impl Watcher for Futex {
    fn signaled(&self, _failed: bool) {
        // Release, with the Acquire below: whoever counts this unpark also sees its signal.
        self.0.fetch_add(1, Ordering::Release);
        futex_wake(&self.0);
    }

    fn is_sleeper(&self) -> bool {
        true
    }
}

impl Parker for Futex {
    fn unparks(&self) -> u64 {
        self.0.load(Ordering::Acquire).into()
    }

    fn park(&self, unparks: u64, deadline: Deadline) -> bool {
        futex_wait(&self.0, unparks as u32, deadline.remaining());
        true
    }
}
