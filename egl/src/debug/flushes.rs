//! Whether a context has been flushed since one of its fences was made.
//!
//! A driver may also flush when it likes, but nothing obliges it to. Calls that wait for results,
//! such as `glReadPixels`, need no watching: a fence before such work does not stall.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use baton_timeline::diagnostics::{self, Obstacle};

use super::gl_calls;
use crate::context::Context;
use crate::thread;

/// Counts a context's flushes, while diagnostics are on.
#[derive(Default)]
pub struct Flushes(AtomicU64);

/// A place in a context's commands.
pub struct Mark {
    stream: Arc<crate::sync::fence::Stream>,
    flushes: u64,
    sees_gl_calls: bool,
}

impl Mark {
    /// The present end of the context's commands.
    pub fn new(context: &Context) -> Self {
        let stream = context.stream.clone();
        let sees_gl_calls = gl_calls::sees_all(context.session.display.driver);
        Self { flushes: stream.flushes.0.load(Relaxed), stream, sees_gl_calls }
    }

    pub fn obstacle(&self) -> Option<Obstacle> {
        let text = match self.sees_gl_calls {
            true => {
                "its context was never flushed after the fence was made (no glFlush, glFinish, \
                 swap, eglMakeCurrent or wait with the flush bit), so the driver need not run it"
            }
            false => {
                "Baton saw no flush of its context after the fence was made, but does not see \
                 calls that are linked straight to this driver's GL library"
            }
        };
        (self.stream.flushes.0.load(Relaxed) == self.flushes).then(|| Obstacle {
            text: text.into(),
            is_certain: self.sees_gl_calls,
            needs_creator: true,
        })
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
