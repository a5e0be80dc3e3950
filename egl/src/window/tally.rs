//! All that a swap touches of a window surface for which Baton has nothing to do. It takes no lock.
//!
//! Swaps are counted from the start, as EGL_CHROMIUM_sync_control requires, though the clock may
//! never be read.

use std::ops::Deref;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use baton_khronos::egl::types::{EGLDisplay, EGLSurface};
use baton_process::PerProcess;

#[derive(Default)]
pub struct Tally {
    is_taken: AtomicBool,
    display: AtomicUsize,
    /// Zero if there is none.
    surface: AtomicUsize,
    /// Only the thread on which the surface is current adds to it.
    swaps: AtomicU64,
    is_followed: AtomicBool,
    next: OnceLock<&'static Tally>,
}

/// A tally that is given back when this is dropped.
pub struct OwnTally(&'static Tally);

/// A list that only grows, to as many as there have been window surfaces at one time.
static FIRST: PerProcess<OnceLock<&'static Tally>> = PerProcess::new();

#[inline]
pub fn find(display: EGLDisplay, surface: EGLSurface) -> Option<&'static Tally> {
    let mut all = std::iter::successors(FIRST.get().get(), |tally| tally.next.get()).copied();
    // Acquire, with the Release in `OwnTally::new`: the other fields are this surface's.
    all.find(|tally| {
        tally.surface.load(Acquire) == surface as usize
            && tally.display.load(Relaxed) == display as usize
            && !surface.is_null()
    })
}

impl Tally {
    /// How many swaps have succeeded.
    #[inline]
    pub fn swaps(&self) -> u64 {
        self.swaps.load(Relaxed)
    }

    #[inline]
    pub fn count_swap(&self) {
        self.swaps.store(self.swaps() + 1, Relaxed);
    }

    /// Whether swaps need the surface's record.
    #[inline]
    pub fn is_followed(&self) -> bool {
        self.is_followed.load(Relaxed)
    }

    pub fn follow(&self) {
        self.is_followed.store(true, Relaxed);
    }

    /// Makes way for another surface with the same handle.
    pub fn retire(&self) {
        self.surface.store(0, Relaxed);
    }
}

impl OwnTally {
    pub fn new(display: EGLDisplay, surface: EGLSurface) -> Self {
        let new = || &*Box::leak(Box::default());
        let mut tally: &Tally = FIRST.get().get_or_init(new);
        while tally.is_taken.swap(true, Acquire) {
            tally = tally.next.get_or_init(new);
        }
        tally.swaps.store(0, Relaxed);
        tally.is_followed.store(false, Relaxed);
        tally.display.store(display as usize, Relaxed);
        tally.surface.store(surface as usize, Release);
        Self(tally)
    }
}

impl Deref for OwnTally {
    type Target = Tally;

    fn deref(&self) -> &Tally {
        self.0
    }
}

impl Drop for OwnTally {
    fn drop(&mut self) {
        self.retire();
        self.is_taken.store(false, Release);
    }
}
