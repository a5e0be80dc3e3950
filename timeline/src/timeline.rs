//! A timeline's life: creation, status, sources and destruction.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering::Acquire;

use baton_process::without_cancellation;

use crate::attachments::{Reference, source_of, with};
use crate::source::{Feed, Source};
use crate::table::{self, Slot};
use crate::word::{ASLEEP, CLOSED, FAILED, SOURCED, TRACED, VOLATILE, WATCHED, Word};
use crate::{history, sleepers};

/// A counted reference to a timeline. The timeline lives while its handle is valid or one of these
/// exists.
pub struct Timeline {
    pub(crate) slot: Reference,
}

/// The timeline is not in a state that allows the change, and is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refused;

impl Timeline {
    /// Makes a timeline and its handle, which is valid for `owner` until it is destroyed.
    /// `kind` is the caller's own. `None` means that there is no room.
    #[inline]
    pub fn new(owner: usize, kind: u32, signaled: bool) -> Option<Self> {
        let (slot, _) = table::occupy(owner, kind, signaled, 2)?;
        let timeline = Self { slot: Reference(slot) };
        if let Some(history) = history::start(&timeline.slot, true) {
            with(&timeline.slot, |timeline| {
                timeline.attachments.history = Some(history);
                timeline.update(|word| word.with(TRACED));
            });
        }
        Some(timeline)
    }

    /// Makes an unsignaled timeline that `source` drives.
    pub fn with_source(owner: usize, kind: u32, source: Arc<dyn Source>) -> Option<Self> {
        let timeline = Self::new(owner, kind, false)?;
        with(&timeline.slot, |timeline| timeline.set_source(Some(source)));
        Some(timeline)
    }

    /// The timeline that `handle` names, if it is valid for `owner`. Any value is safe to pass.
    #[inline]
    pub fn find(handle: usize, owner: usize) -> Option<Self> {
        let slot = table::slot_of(handle).filter(|slot| slot.is_named(handle, owner))?;
        // The slot may have been reused before the reference was taken.
        Self::retain(slot).filter(|_| slot.is_named(handle, owner))
    }

    #[inline]
    fn retain(slot: &'static Slot) -> Option<Self> {
        Some(Self { slot: Reference::take(slot)? })
    }

    /// The handle. It is odd, and names no other timeline after this one.
    pub fn handle(&self) -> usize {
        self.slot.handle()
    }

    /// The kind given at creation.
    pub fn kind(&self) -> u32 {
        self.slot.kind.load(Acquire)
    }

    /// The present value, after asking the source: even if unsignaled, odd if signaled.
    pub fn value(&self) -> u64 {
        self.refresh().value()
    }

    /// The value as it was last reported. This does not ask the source.
    #[inline]
    pub fn last_value(&self) -> u64 {
        self.slot.word().value()
    }

    /// The present status, after asking the source. A failure counts as a signal.
    pub fn is_signaled(&self) -> bool {
        self.refresh().is_signaled()
    }

    pub(crate) fn refresh(&self) -> Word {
        if !self.slot.word().is_conclusive()
            && let Some((source, feed)) = self.attached()
        {
            source.refresh(&feed);
        }
        self.slot.word()
    }

    pub(crate) fn attached(&self) -> Option<(Arc<dyn Source>, Feed)> {
        if !self.slot.word().has(SOURCED) {
            return None;
        }
        source_of(&self.slot).or_else(|| self.attached_slow())
    }

    #[cold]
    fn attached_slow(&self) -> Option<(Arc<dyn Source>, Feed)> {
        with(&self.slot, |timeline| {
            if timeline.attachments.source.is_none() && timeline.slot.word().has(SOURCED) {
                // The source stayed behind in the parent process, and will never report here.
                timeline.update(|word| match word.is_conclusive() {
                    true => word,
                    false => word.with_status(true).with(FAILED),
                });
                timeline.set_source(None);
            }
            timeline.attachments.source.clone()
        })
    }

    /// The source, if there is one.
    pub fn any_source(&self) -> Option<Arc<dyn Source>> {
        Some(self.attached()?.0)
    }

    /// The source, if there is one and it is an `S`.
    pub fn source<S: Source>(&self) -> Option<Arc<S>> {
        let source: Arc<dyn Any + Send + Sync> = self.any_source()?;
        source.downcast().ok()
    }

    /// Signals or unsignals. Unsignaling lets go of a source that has had its one signal.
    pub fn set(&self, signaled: bool) {
        if !signaled && !self.slot.word().has(VOLATILE) {
            // A signal that the source has not reported yet comes first.
            self.refresh();
        }
        let volatile = with(&self.slot, |timeline| {
            let word = timeline.slot.word();
            if word.has(CLOSED) {
                return None;
            }
            if word.has(VOLATILE) {
                return timeline.attachments.source.clone();
            }
            timeline.update(|word| match word.has(CLOSED) {
                true => word,
                false => word.with_status(signaled),
            });
            if word.has(SOURCED) && word.is_signaled() && !signaled {
                timeline.set_source(None);
            }
            None
        });
        if let Some((source, feed)) = volatile {
            self.note_asking_source(Some(signaled));
            source.set(&feed, signaled);
            self.note_asking_source(None);
        }
    }

    fn note_asking_source(&self, signaled: Option<bool>) {
        if self.slot.word().has(TRACED) {
            with(&self.slot, |timeline| timeline.history().map(|it| it.asking_source(signaled)));
        }
    }

    /// Releases the waiters of an unsignaled timeline with an error, on behalf of its source.
    pub fn fail(&self) {
        if let Some((_, feed)) = self.attached() {
            feed.fail();
        }
    }

    /// Unsignals a signaled timeline, and lets `source` give the next signal. Refused if it is
    /// unsignaled or destroyed. A timeline with a volatile source keeps it, and takes no other.
    pub fn rearm(&self, source: Option<Arc<dyn Source>>) -> Result<(), Refused> {
        let word = self.refresh();
        if word.has(VOLATILE) && word.is_signaled() && source.is_none() {
            self.set(false);
            return Ok(());
        }
        with(&self.slot, |timeline| {
            // `SOURCED` stops changes without the lock while the status is examined.
            let word = timeline.update(|word| word.with(SOURCED));
            if !word.is_signaled() || word.has(CLOSED | VOLATILE) {
                if timeline.attachments.source.is_none() {
                    timeline.set_source(None);
                }
                return Err(Refused);
            }
            timeline.update(|word| word.with_status(false));
            timeline.set_source(source.clone());
            Ok(())
        })
    }

    /// Gives a source to a timeline that has none. `make` gets the present status, which cannot
    /// change meanwhile, and may decline; it runs under the timeline's lock and must not block.
    pub fn attach(
        &self,
        make: impl FnOnce(bool) -> Option<Arc<dyn Source>>,
    ) -> Result<(), Refused> {
        with(&self.slot, |timeline| {
            if timeline.attachments.source.is_some() {
                return Err(Refused);
            }
            let word = timeline.update(|word| word.with(SOURCED));
            let source = if word.has(CLOSED) { None } else { make(word.is_signaled()) };
            let result = if source.is_some() { Ok(()) } else { Err(Refused) };
            timeline.set_source(source);
            result
        })
    }

    /// Makes the handle invalid and signals for good, which releases every waiter.
    /// Returns `false` if the handle was invalid already.
    pub fn destroy(&self) -> bool {
        self.unname_then(|| self.abandon())
    }

    /// Makes the handle invalid, and leaves waiters and watchers to the source.
    /// Returns `false` if the handle was invalid already.
    pub fn destroy_deferred(&self) -> bool {
        self.unname_then(|| {
            let word = self.slot.word();
            if word.has(WATCHED) || !self.slot.replace_word(word, word.with(CLOSED)) {
                with(&self.slot, |timeline| timeline.update(|word| word.with(CLOSED)));
            }
        })
    }

    /// Destroys every timeline of `owner`, also those that only references keep alive.
    pub fn destroy_all(owner: usize) {
        let owned = |slot: &Slot| slot.owner.load(Acquire) == owner;
        for timeline in table::slots().filter(|slot| owned(slot)).filter_map(Self::retain) {
            if owned(&timeline.slot) && !timeline.destroy() {
                timeline.abandon();
            }
        }
    }

    fn unname_then(&self, close: impl FnOnce()) -> bool {
        let named = self.slot.unname();
        if named {
            // The handle's reference. `self` holds another, so this is not the last.
            self.slot.release();
            close();
        }
        named
    }

    /// Signals for good.
    #[inline]
    pub(crate) fn abandon(&self) {
        let word = self.slot.word();
        if word.has(WATCHED | SOURCED | TRACED) || !self.slot.replace_word(word, word.abandoned()) {
            self.abandon_slow();
        } else if word.has(ASLEEP) {
            sleepers::wake(&self.slot, word);
        }
    }

    #[inline(never)]
    fn abandon_slow(&self) {
        without_cancellation(|| {
            with(&self.slot, |timeline| {
                timeline.update(Word::abandoned);
                timeline.set_source(None);
            });
        });
    }
}

impl Clone for Timeline {
    fn clone(&self) -> Self {
        Self::retain(self.slot.0).expect("`self` is a reference")
    }
}
