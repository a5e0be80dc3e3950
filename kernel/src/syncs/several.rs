//! One thread polling for several timelines.

use std::sync::Arc;

use baton_timeline::{Deadline, Timeline, Watcher};

use super::bell::{self, Sleeper};
use super::source::KernelSource;
use super::target::Awaited;
use crate::objects::descriptor::entry;

/// Sleeps until one of `waits` may have signaled, or the time is up. The thread polls for those that
/// have a kernel source, and watches the rest. Returns `false` at once if there is nothing to poll.
pub fn poll_for_any(
    waits: &[(&Timeline, u64)],
    source_of: fn(&Timeline) -> Option<Arc<KernelSource>>,
    deadline: Deadline,
) -> bool {
    let sources = Vec::from_iter(waits.iter().map(|(timeline, _)| source_of(timeline)));
    let (mut entries, mut polled, mut watched) = (Vec::new(), Vec::new(), Vec::new());
    for (source, &(timeline, seen)) in sources.iter().zip(waits) {
        match source.as_ref().map(|source| (source, source.target.awaited())) {
            Some((source, Awaited::Descriptor(file, readiness))) => {
                entries.push(entry(file, readiness));
                polled.push((source, timeline));
            }
            _ => watched.push((timeline, seen)),
        }
    }
    if polled.is_empty() {
        return false;
    }
    let Ok(sleeper) = Sleeper::new() else {
        return false;
    };
    let watcher: Arc<dyn Watcher> = sleeper.clone();
    entries.push(sleeper.entry());
    polled.iter().for_each(|(source, _)| source.bell.add(&sleeper));
    watched.iter().for_each(|(timeline, seen)| timeline.watch_once(*seen, watcher.clone()));

    let is_over = waits.iter().any(|(timeline, seen)| timeline.outcome(*seen).is_some());
    let has_slept = is_over || bell::sleep(&mut entries, deadline).is_ok();

    watched.iter().for_each(|(timeline, _)| timeline.unwatch(&watcher));
    for ((source, timeline), entry) in polled.iter().zip(&entries) {
        source.bell.remove(&sleeper);
        if !entry.revents().is_empty() {
            // This has the source look, and report.
            timeline.value();
        }
    }
    has_slept
}
