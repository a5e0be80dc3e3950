//! The context that is current on this thread.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use baton_khronos::egl::{self, types::*};

use super::context::Context;
use super::thread::{self, Current};
use crate::base::error::{Error, Result};

thread_local! {
    /// Cleared as the thread ends. A Rust destructor would also run in `exit`, before the
    /// application's own handlers have finished with the context.
    static RECORD: ManuallyDrop<RefCell<Option<Arc<Context>>>> =
        const { ManuallyDrop::new(RefCell::new(None)) };
}

/// Baton's record of the current context.
pub fn record() -> Option<Arc<Context>> {
    RECORD.with(|record| record.borrow().clone())
}

/// Follows the driver, whenever its current context changes.
pub fn set(current: Option<(Current, Arc<Context>)>) {
    let (handles, context) = current.unzip();
    // SAFETY: this is called again when the driver's current context changes.
    unsafe { baton_gl_interop::set_current(context.as_ref().map(|context| &context.gl)) };
    thread::set_current(handles);
    RECORD.with(|record| record.replace(context));
}

#[inline]
pub fn context() -> EGLContext {
    thread::current().map_or(egl::NO_CONTEXT, |current| current.context)
}

pub fn display() -> EGLDisplay {
    thread::current().map_or(egl::NO_DISPLAY, |current| current.display)
}

pub fn surface(readdraw: EGLint) -> Result<EGLSurface> {
    match readdraw as EGLenum {
        egl::DRAW => Ok(thread::current().map_or(egl::NO_SURFACE, |current| current.draw)),
        egl::READ => Ok(thread::current().map_or(egl::NO_SURFACE, |current| current.read)),
        _ => Err(Error::new(egl::BAD_PARAMETER, "neither EGL_DRAW nor EGL_READ")),
    }
}

/// `glFlush` on the current context, if there is one.
pub fn flush() {
    note_flush();
    if let Some(flush) = thread::current().and_then(|current| current.driver.egl.glFlush) {
        // SAFETY: a context of this driver is current.
        unsafe { flush() };
    }
}

/// Notes that the current context is about to be flushed.
#[inline]
pub fn note_flush() {
    RECORD.with(|record| {
        if let Some(context) = &*record.borrow() {
            context.stream.note_flush();
        }
    });
}

/// Whether a server wait holds the current context's next command.
#[inline]
pub fn has_closed_gate() -> bool {
    RECORD.with(|record| record.borrow().as_ref().is_some_and(|context| context.gate.is_closed()))
}

/// Gives the thread the table for the current context's gate, in place of that for one which `was_closed`.
#[inline]
pub fn follow_gate(was_closed: bool, call: &str) {
    if has_closed_gate() != was_closed
        && let Some(context) = record()
        && !context.gate.install(!was_closed)
    {
        // Without the table, only this call can keep the order.
        context.gate.pass(call, flush);
    }
}

/// Comes before a command of the current context. Returns whether its gate was closed.
#[inline]
pub fn pass_gate(command: &str) -> bool {
    has_closed_gate() && pass_gate_slow(command)
}

#[cold]
fn pass_gate_slow(command: &str) -> bool {
    record().inspect(|context| context.gate.pass(command, flush)).is_some()
}
