//! EGL_BATON_wait_multiple.

use baton_diagnostics::{self as diagnostics, Look};
use baton_kernel::poll_for_any;
use baton_khronos::baton::{MAX_WAIT_SYNCS, SYNC_WAIT_ALL_BIT};
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Deadline, Timeline, Until, Waited, wait_any_in, wait_many};

use super::extension::Extension;
use crate::base::error::{Error, Result};
use crate::call::entry;
use crate::debug::Object;
use crate::state::display;
use crate::sync;
use crate::sync::kernel::source_of;
use crate::sync::wait::{FLUSH, flush_for, status_of};

pub const EXTENSION: Extension = Extension {
    functions: functions![eglClientWaitSyncsBATON],
    ..Extension::named("EGL_BATON_wait_multiple")
};

unsafe extern "C" fn eglClientWaitSyncsBATON(
    dpy: EGLDisplay,
    count: EGLint,
    syncs: *const EGLSync,
    flags: EGLint,
    timeout: EGLTime,
    index: *mut EGLint,
) -> EGLint {
    entry("eglClientWaitSyncsBATON", Object::Display(dpy), || {
        display::find_initialized(dpy)?;
        if !(1..=MAX_WAIT_SYNCS).contains(&count) || syncs.is_null() {
            return Err(Error::new(egl::BAD_PARAMETER, "between 1 and 1,024 syncs are needed"));
        }
        // SAFETY: the application vouches for `count` handles.
        let syncs = unsafe { std::slice::from_raw_parts(syncs, count as usize) };
        let (waited, cause) = wait(dpy, syncs, flags, timeout)?;
        // SAFETY: the application vouches for the pointer, if it is not null.
        if let (Some(cause), Some(index)) = (cause, unsafe { index.as_mut() }) {
            *index = cause as EGLint;
        }
        status_of(waited)
    })
}

/// Also returns the index of the sync that ended the wait, if a single one did.
fn wait(
    dpy: EGLDisplay,
    syncs: &[EGLSync],
    flags: EGLint,
    timeout: EGLTime,
) -> Result<(Waited, Option<usize>)> {
    if flags & !(SYNC_WAIT_ALL_BIT | FLUSH) != 0 {
        return Err(Error::new(egl::BAD_PARAMETER, "unknown flag"));
    }
    let until = if flags & SYNC_WAIT_ALL_BIT != 0 { Until::All } else { Until::Any };
    let deadline = Deadline::from_nanos(timeout);
    let timelines = syncs.iter().map(|&sync| sync::find(dpy, sync)).collect::<Result<Vec<_>>>()?;
    let waits: Vec<_> = timelines.iter().map(|timeline| (timeline, timeline.value())).collect();
    if flags & FLUSH != 0 && waits.iter().any(|(one, seen)| one.outcome(*seen).is_none()) {
        flush_for(&timelines);
    }
    let _inside = diagnostics::inside("eglClientWaitSyncsBATON");
    let (waited, index) = match until {
        Until::Any => wait_any_in(&waits, deadline, || poll_for_any(&waits, source_of, deadline)),
        // Polling anew after each signal would take quadratic time.
        Until::All => wait_many(&waits, until, deadline),
    };
    if diagnostics::is_on() {
        note_looks(&waits, waited, timeout);
    }
    let has_cause = waited == Waited::Failed || (waited, until) == (Waited::Signaled, Until::Any);
    Ok((waited, has_cause.then_some(index)))
}

/// A wait that times out counts as a poll of one sync only, so that there is one report.
fn note_looks(waits: &[(&Timeline, u64)], waited: Waited, timeout: EGLTime) {
    let (over, pending): (Vec<_>, Vec<_>) =
        waits.iter().partition(|(timeline, seen)| timeline.outcome(*seen).is_some());
    for (timeline, _) in over {
        diagnostics::looked_at(timeline, Look::Signaled);
    }
    if let Some((timeline, _)) = pending.first() {
        let look = if waited == Waited::TimedOut { Look::Missed(timeout) } else { Look::NotNeeded };
        diagnostics::looked_at(timeline, look);
    }
}
