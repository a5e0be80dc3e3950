//! Lets diagnostics hear of every change, without this crate knowing them.

use std::any::Any;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;

use crate::table::Slot;

/// How a status came to change.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cause {
    /// The calling thread has set it.
    Call,
    /// The calling thread has destroyed the timeline.
    Destruction,
    /// The source has reported it, and the calling thread has only noticed.
    Source,
    /// The source can no longer signal.
    Failure,
}

/// One timeline's past. It is kept under the timeline's lock, so it always agrees with the status.
pub trait History: Any + Send {
    /// The status has changed.
    fn changed(&mut self, signaled: bool, cause: Cause);

    /// The source has reported a signal, and the timeline was signaled already.
    fn found_signaled_again(&mut self);

    /// The calling thread is asking a volatile source for this status, or with `None` has finished.
    fn asking_source(&mut self, signaled: Option<bool>);
}

/// Starts a history, from a timeline's handle and kind and from whether it is just being made. One
/// that is not has come from the parent of a forked child.
pub type StartHistory = fn(usize, u32, bool) -> Box<dyn History>;

static START: OnceLock<StartHistory> = OnceLock::new();

/// Gives each later timeline a history. All its changes then go through its lock.
pub fn keep_histories(start: StartHistory) {
    let _ = START.set(start);
}

#[inline]
pub(crate) fn is_kept() -> bool {
    START.get().is_some()
}

/// `None` unless histories are kept.
#[inline]
pub(crate) fn start(slot: &Slot, is_new: bool) -> Option<Box<dyn History>> {
    Some(START.get()?(slot.handle(), slot.kind.load(Relaxed), is_new))
}
