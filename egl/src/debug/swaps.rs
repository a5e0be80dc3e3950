//! What diagnostics are told of swaps.

use baton_diagnostics::{Blocked, External};
use baton_khronos::egl::types::*;
use baton_timeline::Deadline;

use crate::base::error::Result;

/// Runs `swap`, which is all of the EGL function `name`.
#[inline]
pub fn watched(
    name: &'static str,
    _dpy: EGLDisplay,
    surface: EGLSurface,
    swap: impl FnOnce() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    let describe = || External { name: format!("{name} of {surface:p}"), ..External::default() };
    let _blocked = Blocked::on(Deadline::NEVER, describe);
    swap()
}
