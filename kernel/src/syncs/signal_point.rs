//! A point on a syncobj that a timeline signals.

use std::sync::Arc;

use baton_timeline::{Timeline, Watcher};

use crate::objects::syncobj::Point;

impl Point {
    /// Signals the point from the host once `timeline` has signaled since it had the value `seen`.
    pub fn signal_after(self, timeline: &Timeline, seen: u64) {
        timeline.watch_once(seen, Arc::new(self));
    }
}

impl Watcher for Point {
    /// The kernel lets no program give a fence an error.
    fn signaled(&self, _failed: bool) {
        if let Err(error) = self.signal() {
            log::error!("cannot signal a point on a DRM syncobj: {error}");
        }
    }
}
