//! Whether a context has been flushed since one of its fences was made.
//!
//! A driver may also flush when it likes, but nothing obliges it to. Calls that wait for results,
//! such as `glReadPixels`, need no watching: a fence before such work does not stall.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use baton_timeline::diagnostics;

use super::gl_calls;
use crate::context::Context;
use crate::sync::fence::Stream;
use crate::thread;

/// Counts a context's flushes, while diagnostics are on.
#[derive(Default)]
pub struct Flushes(AtomicU64);

/// A place in a context's commands.
pub struct Mark {
    stream: Arc<Stream>,
    flushes: u64,
    sees_gl_calls: bool,
}

impl Mark {
    /// The present end of the context's commands, unless its driver needs no flush to get there.
    pub fn new(context: &Context) -> Option<Self> {
        // Mesa flushes as it makes a fence, or at the latest in a wait that depends on it.
        if context.session.driver_has("EGL_MESA_query_driver") {
            return None;
        }
        let stream = context.stream.clone();
        let sees_gl_calls = gl_calls::sees_all(context.session.display.driver);
        Some(Self { flushes: stream.flushes.0.load(Relaxed), stream, sees_gl_calls })
    }

    /// The line for a stall report, if the context has not been flushed since.
    pub fn obstacle(&self) -> Option<String> {
        let line = match self.sees_gl_calls {
            true => {
                "likely cause: the program never flushed the fence's context after making it (no \
                 glFlush, glFinish, swap, eglMakeCurrent or wait with the flush bit)"
            }
            false => {
                "possible cause: Baton saw no flush of the fence's context after it was made, but \
                 does not see calls that are linked straight to this driver's GL library"
            }
        };
        (self.stream.flushes.0.load(Relaxed) == self.flushes).then(|| line.into())
    }
}

/// Notes that the current context is about to be flushed.
#[inline]
pub fn note() {
    if diagnostics::is_on()
        && let Some(context) = thread::context()
    {
        context.stream.flushes.0.fetch_add(1, Relaxed);
    }
}

/// Notes the flush that the EGL function `name` implies. For the others this compiles to nothing.
#[inline(always)]
pub fn note_call(name: &str) {
    if name.starts_with("eglSwapBuffers") || matches!(name, "eglCopyBuffers" | "eglBindTexImage") {
        note();
    }
}
