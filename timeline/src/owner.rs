//! Something whose timelines all end with it, such as a display.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

use crate::primitives::{AtomicBool, fence};
use crate::timeline::{Refused, Timeline};

/// An owner that can be opened and closed again and again. It starts closed.
pub struct Owner {
    id: usize,
    open: AtomicBool,
}

impl Owner {
    /// The owner of the timelines that are made with `id`.
    pub fn new(id: usize) -> Self {
        Self { id, open: AtomicBool::new(false) }
    }

    /// The value to make and find its timelines with.
    #[inline]
    pub fn id(&self) -> usize {
        self.id
    }

    /// Whether it takes new timelines.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.open.load(Acquire)
    }

    /// Lets it take new timelines.
    pub fn open(&self) {
        self.open.store(true, Release);
    }

    /// Destroys all its timelines, which releases their waiters.
    pub fn close(&self) {
        self.open.store(false, Relaxed);
        fence(SeqCst);
        Timeline::destroy_all(self.id);
    }

    /// Finishes the creation of `timeline`, or destroys it if the owner has closed meanwhile.
    #[inline]
    pub fn admit(&self, timeline: &Timeline) -> Result<(), Refused> {
        if self.admits() {
            return Ok(());
        }
        timeline.destroy();
        Err(Refused)
    }

    /// Whether a timeline that the caller has just made may stay.
    #[inline]
    pub(crate) fn admits(&self) -> bool {
        // With the fence in `close`: either that finds the timeline, or this finds the owner closed.
        fence(SeqCst);
        self.open.load(Relaxed)
    }
}
