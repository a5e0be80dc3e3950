//! Adding watchers to a timeline, and taking them away.

use std::sync::Arc;

use crate::attachments::with;
use crate::source::Watcher;
use crate::timeline::Timeline;
use crate::word::{FAILED, WATCHED};

impl Timeline {
    /// Calls `watcher` once, when the timeline has signaled since it had the value `seen` (from
    /// [`value`](Self::value)); at once if it has. Destroying the handle does not cancel this.
    pub fn watch_once(&self, seen: u64, watcher: Arc<dyn Watcher>) {
        let word = with(&self.slot, |timeline| {
            // From this swap on a signal needs the lock, and so finds the watcher.
            let word = timeline.update(|word| word.with(WATCHED));
            if !word.has_signaled_since(seen) {
                timeline.attachments.once.push(watcher.clone());
            }
            word
        });
        if word.has_signaled_since(seen) {
            watcher.signaled(word.has(FAILED));
        }
    }

    /// Cancels [`watch_once`](Self::watch_once). A call that is under way may still arrive.
    pub fn unwatch(&self, watcher: &Arc<dyn Watcher>) {
        with(&self.slot, |timeline| {
            timeline.attachments.once.retain(|other| !Arc::ptr_eq(other, watcher));
        });
    }

    /// Calls `watcher` at every signal for the rest of the timeline's life, and now if signaled.
    pub fn watch_always(&self, watcher: Arc<dyn Watcher>) {
        self.refresh();
        let word = with(&self.slot, |timeline| {
            let word = timeline.update(|word| word.with(WATCHED));
            timeline.attachments.always.push(watcher.clone());
            word
        });
        if word.is_signaled() {
            watcher.signaled(word.has(FAILED));
        }
    }

    /// Cancels [`watch_always`](Self::watch_always) if the timeline is unsignaled, and returns whether
    /// it was. The watcher then does not hear of the next signal.
    pub fn unwatch_if_unsignaled(&self, watcher: &Arc<dyn Watcher>) -> bool {
        with(&self.slot, |timeline| {
            let is_unsignaled = !timeline.slot.word().is_signaled();
            if is_unsignaled {
                timeline.attachments.always.retain(|other| !Arc::ptr_eq(other, watcher));
            }
            is_unsignaled
        })
    }
}
