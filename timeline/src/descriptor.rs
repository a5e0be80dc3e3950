//! A timeline as a descriptor for event loops.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use rustix::event::{EventfdFlags, eventfd};

use crate::timeline::Timeline;
use crate::watch::Watcher;

struct Descriptor(OwnedFd);

impl Watcher for Descriptor {
    fn signaled(&self, _failed: bool) {
        // This fails only if the count is full, and then the descriptor is readable anyway.
        let _ = rustix::io::write(&self.0, &1_u64.to_ne_bytes());
    }
}

impl Timeline {
    /// A new descriptor for the timeline's one eventfd, which counts its signals until it is read.
    /// The eventfd is made on first use, and starts at 1 if the timeline is signaled then.
    pub fn descriptor(&self) -> io::Result<OwnedFd> {
        if let Some(known) = self.extra::<Descriptor>() {
            return known.0.try_clone();
        }
        let fresh =
            Arc::new(Descriptor(eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?));
        let copy = fresh.0.try_clone()?;
        let kept = self.extra_or(&fresh);
        if !Arc::ptr_eq(&kept, &fresh) {
            return kept.0.try_clone();
        }
        self.watch_always(fresh);
        Ok(copy)
    }
}
