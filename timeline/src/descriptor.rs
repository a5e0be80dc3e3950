//! A timeline as a descriptor for event loops.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Once};

use rustix::event::{EventfdFlags, eventfd};

use crate::timeline::Timeline;
use crate::watch::Watcher;

struct Descriptor {
    counter: OwnedFd,
    watching: Once,
}

impl Watcher for Descriptor {
    fn signaled(&self, _failed: bool) {
        // This fails only if the count is full, and then the descriptor is readable anyway.
        let _ = rustix::io::write(&self.counter, &1_u64.to_ne_bytes());
    }
}

impl Timeline {
    /// A new descriptor for the timeline's one eventfd, which counts its signals until it is read.
    /// The eventfd is made on first use, and starts at 1 if the timeline is signaled then.
    pub fn descriptor(&self) -> io::Result<OwnedFd> {
        let new = || eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK);
        let descriptor = match self.extra::<Descriptor>() {
            Some(known) => known,
            None => self.extra_or(&Arc::new(Descriptor { counter: new()?, watching: Once::new() })),
        };
        let copy = descriptor.counter.try_clone()?;
        // No caller returns before the descriptor hears of signals.
        descriptor.watching.call_once(|| self.watch_always(descriptor.clone()));
        Ok(copy)
    }
}
