//! What only some timelines have: a source, watchers, the caller's own data.
//!
//! These live in a side table, so an idle timeline is only its slot. A forked child starts with an
//! empty table: the parent's sleepers, connections and devices are not its own.

use std::any::Any;
use std::collections::hash_map::{Entry, HashMap, OccupiedEntry};
use std::hash::{BuildHasherDefault, Hasher};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use baton_process::without_cancellation;

use crate::history::{self, Cause, History};
use crate::primitives::{Mutex, PerProcess, lock};
use crate::sleepers;
use crate::source::{Feed, Source, Watcher};
use crate::table::Slot;
use crate::word::{ASLEEP, CLOSED, FAILED, SOURCED, TRACED, VOLATILE, WATCHED, Word};

const STRIPES: usize = 32;

type ByIndex = HashMap<u32, Attachments, BuildHasherDefault<IndexHasher>>;

/// Slot indices are Baton's own, so one multiplication spreads them well enough. The standard
/// hasher is a noticeable part of a wake-up, whose code is seldom in the cache.
#[derive(Default)]
struct IndexHasher(u64);

impl Hasher for IndexHasher {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u32(byte.into()));
    }

    fn write_u32(&mut self, index: u32) {
        self.0 = (self.0 ^ u64::from(index)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    }

    fn finish(&self) -> u64 {
        // The low bits of the indices in one stripe are all the same.
        self.0.rotate_left(32)
    }
}

#[derive(Default)]
#[repr(align(64))]
struct Stripe(Mutex<ByIndex>);

static TABLE: PerProcess<[Stripe; STRIPES]> = PerProcess::new();

#[derive(Default)]
pub(crate) struct Attachments {
    pub source: Option<(Arc<dyn Source>, Feed)>,
    /// Whether the source has been asked to follow, and has not stopped since.
    pub followed: bool,
    /// Watchers of the next signal.
    pub once: Vec<Arc<dyn Watcher>>,
    /// Watchers of every signal.
    pub always: Vec<Arc<dyn Watcher>>,
    pub extras: Vec<Arc<dyn Any + Send + Sync>>,
    pub history: Option<Box<dyn History>>,
    /// Keeps a destroyed timeline alive until its watchers have heard from its source.
    keep_alive: Option<Reference>,
}

/// Calls and drops that must wait until the lock is released, as they may enter drivers.
#[derive(Default)]
struct Afterwards {
    /// The slot, and the word that sleepers' flags were taken off.
    wake: Option<(&'static Slot, Word)>,
    notify: Option<Vec<Arc<dyn Watcher>>>,
    failed: bool,
    follow: Option<(Arc<dyn Source>, Feed)>,
    detach: Option<Arc<dyn Source>>,
    release: Option<Reference>,
}

/// A timeline whose attachments are locked.
pub(crate) struct Locked<'a> {
    pub slot: &'static Slot,
    pub attachments: &'a mut Attachments,
    /// Whether the source took the lock, through its feed.
    is_fed: bool,
    afterwards: &'a mut Afterwards,
}

#[inline]
fn stripe(slot: &Slot) -> &'static Mutex<ByIndex> {
    &TABLE.get()[slot.index() as usize % STRIPES].0
}

/// The timeline's source. This costs less than [`with`], as there is nothing to settle.
#[inline]
pub(crate) fn source_of(reference: &Reference) -> Option<(Arc<dyn Source>, Feed)> {
    lock(stripe(reference)).get(&reference.index())?.source.clone()
}

/// Runs `action` under the timeline's lock, then tells watchers and sources what it changed.
pub(crate) fn with<R>(reference: &Reference, action: impl FnOnce(&mut Locked) -> R) -> R {
    let slot = reference.0;
    let mut afterwards = Afterwards::default();
    let mut table = lock(stripe(slot));
    slot.attached.store(true, Relaxed);
    let entry = match table.entry(slot.index()) {
        Entry::Occupied(entry) => entry,
        Entry::Vacant(entry) => entry.insert_entry(Attachments::default()),
    };
    let result = edit(entry, slot, false, &mut afterwards, action);
    drop(table);
    afterwards.run();
    result
}

/// Like [`with`], without a reference: does nothing unless `feed`'s source is still attached.
pub(crate) fn with_fed<R>(feed: &Feed, action: impl FnOnce(&mut Locked) -> R) -> Option<R> {
    let mut afterwards = Afterwards::default();
    let mut table = lock(stripe(feed.slot));
    let Entry::Occupied(entry) = table.entry(feed.slot.index()) else {
        return None;
    };
    let (_, attached) = entry.get().source.as_ref()?;
    if attached.id() != feed.id() {
        return None;
    }
    let result = edit(entry, feed.slot, true, &mut afterwards, action);
    drop(table);
    afterwards.run();
    Some(result)
}

#[inline]
fn edit<R>(
    mut entry: OccupiedEntry<u32, Attachments>,
    slot: &'static Slot,
    is_fed: bool,
    afterwards: &mut Afterwards,
    action: impl FnOnce(&mut Locked) -> R,
) -> R {
    let mut locked = Locked { slot, attachments: entry.get_mut(), is_fed, afterwards };
    let result = action(&mut locked);
    locked.settle();
    if entry.get().is_empty() {
        entry.remove();
    }
    result
}

/// A counted reference to a slot. The last one drops the attachments and frees the slot.
pub(crate) struct Reference(pub &'static Slot);

impl Reference {
    /// `None` if the slot is free.
    #[inline]
    pub fn take(slot: &'static Slot) -> Option<Self> {
        slot.retain().then(|| Self(slot))
    }
}

impl Deref for Reference {
    type Target = Slot;

    #[inline]
    fn deref(&self) -> &Slot {
        self.0
    }
}

impl Drop for Reference {
    #[inline]
    fn drop(&mut self) {
        if !self.release() {
            return;
        }
        if self.attached.load(Relaxed) {
            discard(self);
        }
        self.0.vacate();
    }
}

/// Drops the attachments of a slot that has no references left.
#[inline(never)]
fn discard(slot: &Slot) {
    slot.attached.store(false, Relaxed);
    let attachments = lock(stripe(slot)).remove(&slot.index());
    // Descriptors are closed here, also on behalf of `glDeleteSync`.
    without_cancellation(|| {
        if let Some((source, _)) = attachments.and_then(|attachments| attachments.source) {
            source.detach();
        }
    });
}

impl Attachments {
    fn is_empty(&self) -> bool {
        self.source.is_none()
            && !self.is_watched()
            && self.extras.is_empty()
            && self.history.is_none()
    }

    pub fn is_watched(&self) -> bool {
        !self.once.is_empty() || !self.always.is_empty()
    }
}

impl Locked<'_> {
    /// Changes the word, and returns the new one. A change to signaled reaches sleepers and watchers.
    pub fn update(&mut self, change: impl Fn(Word) -> Word) -> Word {
        let (old, new) = loop {
            let old = self.slot.word();
            let new = match change(old) {
                // A source must be asked or followed, which sleepers on the slot do not do.
                new if new.has(SOURCED) => new.without(ASLEEP),
                new => new,
            };
            if self.slot.replace_word(old, new) {
                break (old, new);
            }
        };
        if old.has(ASLEEP) && !new.has(ASLEEP) {
            let earlier = self.afterwards.wake.map_or(0, |(_, word)| word.0);
            self.afterwards.wake = Some((self.slot, old.with(earlier & ASLEEP)));
        }
        if new.has(TRACED) && old.is_signaled() != new.is_signaled() {
            self.record(new);
        }
        if !old.is_signaled() && new.is_signaled() {
            self.afterwards.failed = new.has(FAILED);
            if new.has(FAILED) {
                // The next change of the word publishes this.
                self.slot.failed_at.store(new.value(), Relaxed);
            }
            if new.has(WATCHED) {
                self.take_watchers();
            }
        }
        new
    }

    /// Takes the status that the source has reported.
    #[inline]
    pub fn report(&mut self, signaled: bool) {
        if let Some(history) = &mut self.attachments.history
            && signaled
            && self.slot.word().is_signaled()
        {
            history.found_signaled_again();
        }
        self.update(|word| word.with_status(signaled));
    }

    fn take_watchers(&mut self) {
        // Moved whole: an allocation here would come before the wake-up.
        let mut notify = std::mem::take(&mut self.attachments.once);
        notify.extend(self.afterwards.notify.take().into_iter().flatten());
        notify.extend_from_slice(&self.attachments.always);
        self.afterwards.notify = Some(notify);
    }

    /// The history, if histories are kept.
    pub fn history(&mut self) -> Option<&mut dyn History> {
        if self.attachments.history.is_none() {
            self.attachments.history = history::start(self.slot, false);
        }
        self.attachments.history.as_deref_mut()
    }

    #[cold]
    fn record(&mut self, word: Word) {
        let cause = if word.has(FAILED) {
            Cause::Failure
        } else if self.is_fed {
            Cause::Source
        } else if word.has(CLOSED) {
            Cause::Destruction
        } else {
            Cause::Call
        };
        if let Some(history) = self.history() {
            history.changed(word.is_signaled(), cause);
        }
    }

    /// Replaces the source. The old one's feed stops working.
    pub fn set_source(&mut self, source: Option<Arc<dyn Source>>) {
        let flags = match &source {
            Some(source) if source.is_volatile() => SOURCED | VOLATILE,
            Some(_) => SOURCED,
            None => 0,
        };
        self.update(|word| word.without(SOURCED | VOLATILE).with(flags));
        let new = source.map(|source| (source, Feed::new(self.slot)));
        let old = std::mem::replace(&mut self.attachments.source, new);
        self.attachments.followed = false;
        self.afterwards.detach = old.map(|(source, _)| source);
    }

    /// Derives the `WATCHED` flag, following and keeping alive from the watchers that remain.
    #[inline]
    fn settle(&mut self) {
        // Each watcher comes with the flag, and only watchers are followed or kept alive for.
        if self.slot.word().has(WATCHED) {
            self.settle_watched();
        }
    }

    fn settle_watched(&mut self) {
        let watched = self.attachments.is_watched();
        let mut word = self.slot.word();
        if !watched {
            word = self.update(|word| word.without(WATCHED));
        }
        let awaited = watched && !word.is_conclusive();
        if awaited && !self.attachments.followed {
            self.attachments.followed = true;
            self.afterwards.follow.clone_from(&self.attachments.source);
        }
        if !(awaited && word.has(CLOSED) && !word.is_signaled()) {
            self.afterwards.release = self.attachments.keep_alive.take();
        } else if self.attachments.keep_alive.is_none() {
            self.attachments.keep_alive = Reference::take(self.slot);
        }
    }
}

impl Afterwards {
    #[inline]
    fn run(self) {
        if let Some((slot, old)) = self.wake {
            sleepers::wake(slot, old);
        }
        for watcher in self.notify.iter().flatten() {
            watcher.signaled(self.failed);
        }
        if let Some(source) = &self.detach {
            source.detach();
        }
        if let Some((source, feed)) = self.follow {
            source.follow(feed);
        }
    }
}
