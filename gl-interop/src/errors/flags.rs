//! The layer's errors in `glGetError`.

use baton_khronos::gl::{self, types::GLenum};

use super::debug_output;
use crate::base::error::{Error, Result};
use crate::state::context::Context;

/// `glGetError`.
#[inline(always)]
pub fn take(context: &Context, forward: impl FnOnce() -> GLenum) -> Result<GLenum> {
    Ok(context.errors.take().unwrap_or_else(forward))
}

/// Moves the driver's errors to the layer's flags, and returns whether there were any.
fn collect(context: &Context) -> bool {
    let codes = context.take_driver_errors();
    codes.iter().for_each(|&code| context.errors.set(code));
    !codes.is_empty()
}

/// Makes the application's call to the driver, and returns whether that is known to have failed.
pub fn is_refused(context: &Context, call: impl FnOnce()) -> bool {
    // Finding out takes the errors from the driver, so the application must get them from here.
    let collected = || context.errors.is_read() && collect(context);
    collected();
    call();
    collected()
}

/// Records that the entry point `function` has failed.
pub fn raise(context: &Context, function: &str, error: &Error) {
    let code = match error.code {
        gl::NO_ERROR => return,
        gl::INVALID_ENUM => "GL_INVALID_ENUM",
        gl::INVALID_VALUE => "GL_INVALID_VALUE",
        gl::INVALID_OPERATION => "GL_INVALID_OPERATION",
        _ => "GL_OUT_OF_MEMORY",
    };
    let text = format!("{code} in {function}: {}", error.reason);
    log::debug!("{text}");
    // The driver's errors came first, and so come out first.
    collect(context);
    context.errors.set(error.code);
    debug_output::report(context, error.code, text);
}
