//! Waits, for syncs of every type.

use baton_khronos::egl::{self, types::*};
use baton_timeline::{Deadline, Timeline, Waited};

use super::{fence, kernel};
use crate::base::error::{Error, Result};
use crate::state::{current, thread};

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

/// Orders the current context's later commands after the signal. A driver can wait in its command
/// stream for its own fences, and perhaps for the kernel's; for any other sync, the calling thread waits.
pub fn server(timeline: &Timeline, flags: EGLint) -> Result<()> {
    if fence::wait_in_driver(timeline, flags) {
        return Ok(());
    }
    check_server_wait(flags)?;
    if kernel::wait_in_driver(timeline) {
        return Ok(());
    }
    // A real server would go on with the earlier commands, and the signal may depend on them.
    client(timeline, FLUSH, egl::FOREVER).map(drop)
}

/// The errors of a server wait that the calling thread is about to make.
pub fn check_server_wait(flags: EGLint) -> Result<()> {
    if flags != 0 {
        return Err(Error::new(egl::BAD_PARAMETER, "flags must be 0"));
    }
    thread::current().map(drop).ok_or(Error::NO_CONTEXT)
}
