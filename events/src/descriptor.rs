//! A timeline as a descriptor for event loops.

use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::{Arc, Once};

use baton_timeline::{Timeline, Watcher};
use rustix::event::{EventfdFlags, eventfd};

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

/// A new descriptor for the timeline's one eventfd, which counts its signals until it is read.
/// The eventfd is made on first use, and starts at 1 if the timeline is signaled then.
pub fn descriptor(timeline: &Timeline) -> io::Result<OwnedFd> {
    let new = || eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK);
    let descriptor = match timeline.extra::<Descriptor>() {
        Some(known) => known,
        None => timeline.extra_or(&Arc::new(Descriptor { counter: new()?, watching: Once::new() })),
    };
    let copy = descriptor.counter.try_clone()?;
    // No caller returns before the descriptor hears of signals.
    descriptor.watching.call_once(|| timeline.watch_always(descriptor.clone()));
    Ok(copy)
}

/// Lets something else give the last signal to the eventfd of a destroyed timeline, which then need
/// not live on for it. `take_over` is called if that signal is still to come, and may decline.
pub fn hand_over_descriptor(timeline: &Timeline, take_over: impl FnOnce(BorrowedFd) -> bool) {
    let Some(descriptor) = timeline.extra::<Descriptor>() else {
        return;
    };
    let watcher: Arc<dyn Watcher> = descriptor.clone();
    if timeline.unwatch_if_unsignaled(&watcher) && !take_over(descriptor.counter.as_fd()) {
        timeline.watch_always(watcher);
    }
}
