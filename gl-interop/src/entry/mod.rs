//! The ways into the layer.

pub mod look_up;
mod points;
pub mod preload;
mod shortcuts;

use std::sync::Arc;

use crate::state::context::Context;
use crate::state::current;

/// Tells the layer which context is now current on this thread.
///
/// # Safety
/// The driver's context that `context` stands for must be current until the next call.
pub unsafe fn set_current(context: Option<&Arc<Context>>) {
    if context.is_some() {
        preload::connect();
    }
    // SAFETY: the caller's promise.
    unsafe { current::set(context) };
}
