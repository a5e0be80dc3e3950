//! Server waits, for syncs of every type. In order of preference, the driver waits, the context's gate
//! holds its next command, or the call blocks.

use std::sync::Arc;

use baton_khronos::baton;
use baton_khronos::egl::{self, types::*};
use baton_timeline::Timeline;

use super::wait::{self, FLUSH};
use super::{core, fence, kernel};
use crate::base::error::{Error, Result};
use crate::state::context::Context;
use crate::state::{current, thread};

/// Orders the current context's later commands after the signal.
pub fn begin(timeline: &Timeline, flags: EGLint) -> Result<()> {
    let gated = gated_context();
    // For a software rasterizer the calling thread is the server, and would block.
    let blocks_in_driver = || gated.as_ref().is_some_and(|it| core::has_rasterizer(&it.session));
    let asks_driver = timeline.any_source().is_some() && (flags != 0 || !blocks_in_driver());
    if asks_driver && fence::wait_in_driver(timeline, flags) {
        return Ok(());
    }
    check(flags)?;
    if asks_driver && kernel::wait_in_driver(timeline) {
        return Ok(());
    }
    let Some(context) = gated else {
        // A real server would go on with the earlier commands, and the signal may depend on them.
        return wait::client(timeline, FLUSH, egl::FOREVER).map(drop);
    };
    let seen = timeline.value();
    if let Some(waited) = timeline.outcome(seen) {
        return wait::status_of(waited).map(drop);
    }
    let was_closed = context.gate.is_closed();
    context.gate.add(timeline, seen);
    current::follow_gate(was_closed, "the server wait");
    Ok(())
}

/// The errors of a server wait that is not the driver's.
pub fn check(flags: EGLint) -> Result<()> {
    if flags != 0 {
        return Err(Error::new(egl::BAD_PARAMETER, "flags must be 0"));
    }
    thread::current().map(drop).ok_or(Error::NO_CONTEXT)
}

/// The current context, unless one of its commands could get round the gate.
pub fn gated_context() -> Option<Arc<Context>> {
    current::record().filter(|context| context.gate.is_usable(context.session.driver))
}

/// Comes before the destruction of a sync that would release its waiters. Returns whether that must be
/// deferred instead: a program that waits, destroys and draws counts on the order.
pub fn outlives_handle(timeline: &Timeline) -> bool {
    let is_awaited = || current::record().is_some_and(|context| context.gate.awaits(timeline));
    match timeline.kind() {
        // EGL_KHR_reusable_sync says that this is a signal.
        egl::SYNC_REUSABLE_KHR => false,
        // The program may destroy its semaphore next.
        baton::SYNC_VULKAN if is_awaited() => {
            let _ = wait::client(timeline, FLUSH, egl::FOREVER);
            false
        }
        _ => is_awaited(),
    }
}
