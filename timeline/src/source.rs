//! What drives a timeline, and what a timeline drives.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::deadline::Deadline;
use crate::table::Slot;

/// A driver fence, an X fence, an OpenCL event, a frame, a semaphore, another process.
///
/// A source only reports what it sees through its [`Feed`]. Deadlines, wait-any, descriptors and
/// destruction are the timeline's work. No method is called with a lock held, and any may be
/// called from several threads at once, also after [`detach`](Self::detach).
pub trait Source: Any + Send + Sync {
    /// Reports the present state without waiting for it to change. Runs before every status query
    /// and wait that the timeline cannot answer by itself.
    fn refresh(&self, feed: &Feed);

    /// From now on, report signals unprompted: someone sleeps on the timeline or watches it.
    ///
    /// This is not called again unless [`Feed::keep_following`] has returned `false`.
    fn follow(self: Arc<Self>, feed: Feed);

    /// Sleeps in the source's own primitive, which spares a lone waiter the hop through another
    /// thread, and reports what happened. Returns `false` at once if there is no such primitive.
    ///
    /// The waiter found the value `seen`. Returning early is harmless, but this must return by
    /// `deadline` and soon after [`detach`](Self::detach).
    fn block(&self, _feed: &Feed, _seen: u64, _deadline: Deadline) -> bool {
        false
    }

    /// Whether the source can take a signal back, so that a signaled timeline must ask it again.
    fn is_volatile(&self) -> bool {
        false
    }

    /// Whether a signal that is taken back leaves no trace, unless the source is following.
    fn forgets_signals(&self) -> bool {
        false
    }

    /// Returns once [`follow`](Self::follow) has taken effect, or after a short time. Called only on
    /// sources that forget signals.
    fn wait_until_following(&self) {}

    /// Carries out [`Timeline::set`](crate::Timeline::set) in place of the timeline. Called only
    /// on volatile sources, since they hold the state.
    fn set(&self, _feed: &Feed, _signaled: bool) {}

    /// A line for the report of a stall, if it is known what keeps the signal from coming.
    fn obstacle(&self) -> Option<String> {
        None
    }

    /// The timeline has let go of this source, whose feed no longer does anything.
    fn detach(&self) {}
}

/// A sleeping thread, a descriptor, a semaphore on the application's device.
pub trait Watcher: Send + Sync {
    /// The timeline has signaled, or has `failed`. Runs on the signaling thread with no lock held,
    /// and must not block.
    fn signaled(&self, failed: bool);

    /// Whether this stands for a thread that is in a wait.
    fn is_sleeper(&self) -> bool {
        false
    }
}

/// A source's way to move its timeline. It does not keep the timeline alive, and does nothing once
/// the source is detached, so callbacks and other threads can hold it for as long as they like.
#[derive(Clone, Copy)]
pub struct Feed {
    pub(crate) slot: &'static Slot,
    /// Tells this attachment of a source from every other.
    id: u64,
}

impl Feed {
    pub(crate) fn new(slot: &'static Slot) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self { slot, id: MADE.fetch_add(1, Relaxed) }
    }

    /// A number that no other feed has.
    pub fn id(&self) -> u64 {
        self.id
    }
}
