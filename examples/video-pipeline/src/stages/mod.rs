//! The three threads of the pipeline.
//!
//! Each goes round the ring: take a slot, work on it, give it to the next. The end of the video
//! travels the same way, as a picture with no frame in it.

pub mod decode;
pub mod render;
pub mod upload;

use std::panic::{self, AssertUnwindSafe};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use anyhow::{Result, anyhow};

use crate::ring::Ring;

/// A running thread whose failure stops the whole ring, so that no other waits for it in vain.
pub struct Stage<'scope, T>(ScopedJoinHandle<'scope, Result<T>>);

impl<'scope, T: Send + 'scope> Stage<'scope, T> {
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        name: &'static str,
        ring: &'scope Ring,
        work: impl FnOnce() -> Result<T> + Send + 'scope,
    ) -> Result<Self> {
        let thread = Builder::new().name(name.into()).spawn_scoped(scope, move || {
            panic::catch_unwind(AssertUnwindSafe(work))
                .unwrap_or_else(|_| Err(anyhow!("the {name} thread panicked")))
                .inspect_err(|_| ring.stop())
        });
        Ok(Self(thread.inspect_err(|_| ring.stop())?))
    }

    pub fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    pub fn join(self) -> Result<T> {
        self.0.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    }
}
