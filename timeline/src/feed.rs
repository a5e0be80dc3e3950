//! What a source can do through its feed.

use crate::attachments::with_fed;
use crate::source::Feed;
use crate::word::FAILED;

impl Feed {
    /// Gives the timeline this status. A signal runs the watchers on the calling thread.
    pub fn report(&self, signaled: bool) {
        with_fed(self, |timeline| timeline.report(signaled));
    }

    /// Runs `look` under the timeline's lock, so that no older report can follow the ones that it
    /// makes through its argument. `look` must not block. `None` means that the source is detached.
    pub fn report_in_order<R>(&self, look: impl FnOnce(&mut dyn FnMut(bool)) -> R) -> Option<R> {
        with_fed(self, |timeline| look(&mut |signaled| timeline.report(signaled)))
    }

    /// Releases the waiters of an unsignaled timeline with an error.
    pub fn fail(&self) {
        with_fed(self, |timeline| {
            timeline.update(|word| match word.is_signaled() {
                true => word,
                false => word.with_status(true).with(FAILED),
            })
        });
    }

    /// Whether a waiter that found the value `seen` has been released.
    pub fn has_signaled_since(&self, seen: u64) -> bool {
        self.slot.word().has_signaled_since(seen)
    }

    /// Whether a thread is asleep in a wait for the timeline.
    pub fn has_sleeper(&self) -> bool {
        let watchers = with_fed(self, |timeline| timeline.attachments.once.clone());
        watchers.iter().flatten().any(|watcher| watcher.is_sleeper())
    }

    /// Whether anyone still wants unprompted reports. After `false` the source must stop following;
    /// [`Source::follow`](crate::Source::follow) is called again when that changes.
    pub fn keep_following(&self) -> bool {
        let wanted = with_fed(self, |timeline| {
            let attachments = &mut *timeline.attachments;
            attachments.followed =
                attachments.is_watched() && !timeline.slot.word().is_conclusive();
            attachments.followed
        });
        wanted == Some(true)
    }
}
