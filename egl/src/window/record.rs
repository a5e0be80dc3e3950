//! Baton's record of a window surface.

use std::sync::{Arc, Mutex, OnceLock};

use baton_khronos::egl::types::{EGLDisplay, EGLSurface};
use baton_platform::{Clock, Tell};

use super::server;
use super::tally::OwnTally;
use crate::state::session::Session;

/// It lasts until the surface is destroyed, and no call uses it any more.
pub struct Record {
    /// The native window, as `eglCreateWindowSurface` takes it.
    pub window: usize,
    pub tally: OwnTally,
    /// From the first question on.
    pub clock: OnceLock<Arc<dyn Clock>>,
    /// Who wants to hear of the next swap's frame.
    pub tell: Mutex<Option<Tell>>,
}

impl Record {
    pub fn new(display: EGLDisplay, surface: EGLSurface, window: usize) -> Self {
        let tally = OwnTally::new(display, surface);
        Self { window, tally, clock: OnceLock::new(), tell: Mutex::default() }
    }

    /// The surface's frame clock, which follows its swaps from now on.
    pub fn started_clock(&self, session: &Session) -> Option<&dyn Clock> {
        if self.clock.get().is_none() {
            // SAFETY: a native window must outlive its surface.
            let new = || unsafe { server::open(session)?.clock(self.window) };
            let _ = self.clock.set(session.unless_ended(new)??);
            self.tally.follow();
        }
        Some(&**self.clock.get()?)
    }
}
