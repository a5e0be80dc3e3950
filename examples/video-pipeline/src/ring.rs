//! The ring of frames, and the syncs that pass each slot from thread to thread.
//!
//! ```text
//!            decoded            ready
//!   decode ──────────▶ upload ──────────▶ render ──┐     reusable syncs order the threads
//!     ▲                         free               │
//!     └────────────────────────────────────────────┘
//!                              uploaded
//!                      upload ◀────────▶ render          fences order the work on the GPU
//!                               drawn
//! ```
//!
//! Every sync is made here, before the first frame, and used again on each lap.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context as _, Result};
use parking_lot::{Mutex, MutexGuard};

use crate::egl::{Display, Sync};
use crate::gl::Texture;
use crate::handoff::Handoff;
use crate::video::Picture;

/// One frame for each thread to work on, and one to absorb a slow moment.
pub const SLOTS: usize = 4;

/// One frame in flight.
pub struct Slot<'d> {
    picture: Mutex<Picture>,
    pub texture: Texture,
    /// The decoder may overwrite the picture.
    pub free: Handoff<'d>,
    /// The picture holds a new frame.
    pub decoded: Handoff<'d>,
    /// The texture is being filled, and `uploaded` stands for the end of that.
    pub ready: Handoff<'d>,
    /// The GPU has finished writing the texture, and reading any buffer of the decoder's.
    pub uploaded: Sync<'d>,
    /// The GPU has finished reading the texture.
    pub drawn: Sync<'d>,
}

impl Slot<'_> {
    /// The picture, for the thread whose turn it is.
    ///
    /// This never waits. The syncs do the ordering; the lock only proves it to the compiler.
    pub fn picture(&self) -> Result<MutexGuard<'_, Picture>> {
        self.picture.try_lock().context("two threads are using the same slot")
    }
}

/// The slots, and the means to stop every thread that works on them.
pub struct Ring<'d> {
    pub display: &'d Display,
    slots: Vec<Slot<'d>>,
    stopping: AtomicBool,
    stopped: Sync<'d>,
}

impl<'d> Ring<'d> {
    /// Makes a free slot around each texture.
    pub fn new(display: &'d Display, textures: &[Texture]) -> Result<Self> {
        let slot = |(index, &texture): (usize, &Texture)| {
            let free = Handoff::new(display, &format!("free {index}"))?;
            free.give()?;
            Ok(Slot {
                picture: Mutex::new(Picture::new(texture.size)),
                texture,
                free,
                decoded: Handoff::new(display, &format!("decoded {index}"))?,
                ready: Handoff::new(display, &format!("ready {index}"))?,
                uploaded: Sync::fence(display, &format!("uploaded {index}"))?,
                drawn: Sync::fence(display, &format!("drawn {index}"))?,
            })
        };
        Ok(Self {
            display,
            slots: textures.iter().enumerate().map(slot).collect::<Result<_>>()?,
            stopping: AtomicBool::new(false),
            stopped: Sync::reusable(display, "stopped")?,
        })
    }

    /// Waits until `handoff` gives the caller the slot of frame `number`.
    /// Returns `None` once the ring has been stopped.
    pub fn take(
        &self,
        number: u64,
        handoff: impl for<'s> Fn(&'s Slot<'d>) -> &'s Handoff<'d>,
    ) -> Result<Option<&Slot<'d>>> {
        let slot = &self.slots[(number % self.slots.len() as u64) as usize];
        // The look before the wait matters too: the last `take` may have undone `stop`'s signal.
        if !self.is_stopped() {
            handoff(slot).take()?;
        }
        Ok((!self.is_stopped()).then_some(slot))
    }

    /// Sleeps for `time`, or until the ring is stopped.
    pub fn sleep(&self, time: Duration) -> Result<()> {
        self.stopped.wait_for(time).map(drop)
    }

    /// Waits until one of `syncs` is signaled (true), the ring is stopped, or the time is up.
    pub fn wait_for_any(&self, syncs: &[&Sync], time: Duration) -> Result<bool> {
        let first = Sync::first_of(&[syncs, &[&self.stopped]].concat(), time)?;
        Ok(first.is_some_and(|index| index < syncs.len()))
    }

    /// Releases every thread that is waiting, and tells all of them to finish.
    pub fn stop(&self) {
        if !self.stopping.swap(true, Ordering::SeqCst) {
            for sync in self.handoffs().map(Handoff::sync).chain([&self.stopped]) {
                // A signal fails only on a sync whose waits fail too, so nobody is left behind.
                let _ = sync.signal();
            }
        }
    }

    pub fn is_stopped(&self) -> bool {
        self.stopping.load(Ordering::SeqCst)
    }

    /// How long each hand-off to a waiting thread took.
    pub fn latencies(&self) -> Vec<Duration> {
        self.handoffs().flat_map(Handoff::latencies).collect()
    }

    fn handoffs(&self) -> impl Iterator<Item = &Handoff<'d>> {
        self.slots.iter().flat_map(|slot| [&slot.free, &slot.decoded, &slot.ready])
    }
}
