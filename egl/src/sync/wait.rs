//! Client waits, for syncs of every type.

use baton_khronos::egl::{self, types::*};
use baton_timeline::{Deadline, Timeline, Waited};

use super::fence;
use crate::base::error::{Error, Result};
use crate::state::current;

pub const FLUSH: EGLint = egl::SYNC_FLUSH_COMMANDS_BIT as EGLint;

/// `eglClientWaitSync`.
pub fn client(timeline: &Timeline, flags: EGLint, timeout: EGLTime) -> Result<EGLint> {
    let seen = timeline.value();
    if let Some(waited) = timeline.outcome(seen) {
        return status_of(waited);
    }
    let deadline = Deadline::from_nanos(timeout);
    if flags == 0 {
        return status_of(timeline.wait(seen, deadline));
    }
    status_of(timeline.wait_after(seen, deadline, |source| {
        // A driver that flushes only what its fence needs should not be made to flush more. Baton
        // does so only if the fence stays unsignaled, since some ignore the bit.
        if !source.is_some_and(|(it, feed)| fence::wait_with_flags(it, feed, flags, deadline)) {
            flush_if_asked(flags);
        }
    }))
}

fn flush_if_asked(flags: EGLint) {
    if flags & FLUSH != 0 {
        current::flush();
    }
}

/// The flush bit, before a wait for several syncs.
pub fn flush_for(timelines: &[Timeline]) {
    current::flush();
    for sync in timelines.iter().filter_map(fence::driver_sync) {
        let _ = sync.wait(FLUSH, 0);
    }
}

/// What a client wait returns.
pub fn status_of(waited: Waited) -> Result<EGLint> {
    match waited {
        Waited::Signaled => Ok(egl::CONDITION_SATISFIED as EGLint),
        Waited::TimedOut => Ok(egl::TIMEOUT_EXPIRED as EGLint),
        Waited::Failed => Err(Error::SYNC_LOST),
    }
}
