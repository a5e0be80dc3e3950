//! Calls in which the driver may wait for the current context's work.

use std::sync::Arc;

use baton_diagnostics::{Blocked, External};

use super::flushes;

/// Shows the thread as being in `function`. With diagnostics off this is one branch.
#[inline]
pub fn begin(function: &'static str) -> Option<Blocked> {
    Blocked::in_driver(function, || about(String::new()))
}

/// What a call for the object `name` may be waiting for.
pub fn about(name: String) -> External {
    let obstacle = flushes::obstacle_of_context().map(|ask| Arc::new(ask) as _);
    External { obstacle, ..External::named(name) }
}
