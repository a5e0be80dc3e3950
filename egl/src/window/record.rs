//! Baton's record of a window surface.

use std::sync::{Arc, Mutex, OnceLock};

use baton_khronos::egl::types::{EGLConfig, EGLSurface};
use baton_platform::{Clock, Tell};

use super::pacer::Pacer;
use super::server;
use super::tally::OwnTally;
use crate::state::session::Session;

/// It lasts until the surface is destroyed, and no call uses it any more.
pub struct Record {
    /// The native window, as `eglCreateWindowSurface` takes it.
    pub window: usize,
    pub tally: OwnTally,
    /// If swaps have a timeout.
    pub pacer: Option<Pacer>,
    /// From the first question on.
    pub clock: OnceLock<Arc<dyn Clock>>,
    /// Who wants to hear of the next swap's frame.
    pub tell: Mutex<Option<Tell>>,
}

impl Record {
    /// Call this inside the session's gate.
    pub fn new(session: &Session, surface: EGLSurface, config: EGLConfig, window: usize) -> Self {
        let tally = OwnTally::new(session.handle(), surface);
        let pacer = Pacer::new(session, config, window).inspect(|_| tally.follow());
        Self { window, tally, pacer, clock: OnceLock::new(), tell: Mutex::default() }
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
