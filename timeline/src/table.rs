//! The slots that timelines live in, and the handles that name them.
//!
//! A handle is `generation | index | 1`. It is odd, so it is never a driver's pointer, and it is
//! checked by comparing it with its slot's tag. Slots are never unmapped, so that check is safe for
//! any value and takes constant time.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};

use once_cell::race::OnceBox;

use crate::primitives::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Mutex, PerProcess, lock};
use crate::word::Word;

/// How many timelines a process can have at once.
pub const MAX_TIMELINES: usize = if cfg!(loom) { 2 } else { 1 << 21 };
const CHUNK: usize = if cfg!(loom) { 2 } else { 1 << 9 };
const GENERATION: usize = MAX_TIMELINES << 1;
/// Keeps handles apart from the small numbers that some drivers use, and from 64-bit addresses.
const FIRST_GENERATION: usize = 0xBA70_0000_0000_0000_u64 as usize | GENERATION;
/// A slot that has used up its generations rests until this many others have. With 64-bit handles
/// that never happens; with 32-bit handles a value comes back after four million creations.
const RESTING: usize = 4096;
/// A link is a slot's index plus one, or zero for none. It is less than this.
const POP: u64 = (MAX_TIMELINES as u64) << 1;

/// One cache line, so that threads on different timelines do not slow each other.
#[derive(Default)]
#[repr(align(64))]
pub(crate) struct Slot {
    word: AtomicU64,
    /// The handle while it is valid; afterwards the same without its lowest bit.
    tag: AtomicUsize,
    pub owner: AtomicUsize,
    pub kind: AtomicU32,
    /// One for a valid handle, and one for each `Timeline`. Zero means free.
    references: AtomicU32,
    /// The value of its last failure, for waiters that only look once it is unsignaled again.
    pub failed_at: AtomicU64,
    /// Whether the timeline has ever had attachments.
    pub attached: AtomicBool,
    /// The futex of its sleepers on the host core, which counts their wake-ups.
    pub wakes: AtomicU32,
    /// The seats of its sleepers on another core.
    pub seats: AtomicU64,
    /// While the slot is free, the link to the one below it in the stack.
    below: AtomicU32,
}

#[cfg_attr(loom, derive(Default))]
struct Slots {
    chunks: [OnceBox<[Slot; CHUNK]>; MAX_TIMELINES / CHUNK],
    /// Slots from this index on have never been used.
    used: AtomicUsize,
    /// The stack of free slots: a count of `POP`s above the link to its top. Without the count, a
    /// slow thread could not tell that the top had been taken and put back on another.
    free: AtomicU64,
}

#[cfg(not(loom))]
static SLOTS: Slots = Slots {
    chunks: [const { OnceBox::new() }; MAX_TIMELINES / CHUNK],
    used: AtomicUsize::new(0),
    free: AtomicU64::new(0),
};
#[cfg(loom)]
loom::lazy_static!(static ref SLOTS: Slots = Slots::default(););
static RESTERS: PerProcess<Mutex<VecDeque<&Slot>>> = PerProcess::new();

/// Whether `value` has the shape of a handle, which no aligned pointer or small number has.
#[inline]
pub fn is_handle(value: usize) -> bool {
    value & 1 == 1 && value >= FIRST_GENERATION
}

#[inline]
fn index_of(tag: usize) -> usize {
    (tag >> 1) % MAX_TIMELINES
}

#[inline]
fn slot_at(index: usize) -> Option<&'static Slot> {
    SLOTS.chunks[index / CHUNK].get().map(|chunk| &chunk[index % CHUNK])
}

/// The slot that `handle` points at, whatever lives there now.
#[inline]
pub(crate) fn slot_of(handle: usize) -> Option<&'static Slot> {
    if handle & 1 == 1 { slot_at(index_of(handle)) } else { None }
}

/// Every slot that has been used.
pub(crate) fn slots() -> impl Iterator<Item = &'static Slot> {
    (0..SLOTS.used.load(Acquire)).filter_map(slot_at)
}

#[cold]
fn unused_slot() -> Option<&'static Slot> {
    let next = |used| (used < MAX_TIMELINES).then_some(used + 1);
    let index = SLOTS.used.fetch_update(AcqRel, Acquire, next).ok()?;
    let chunk = SLOTS.chunks[index / CHUNK].get_or_try_init(|| {
        let mut slots = Vec::new();
        slots.try_reserve_exact(CHUNK).map_err(drop)?;
        slots.resize_with(CHUNK, Slot::default);
        slots.into_boxed_slice().try_into().map_err(drop)
    });
    let slot = &chunk.ok()?[index % CHUNK];
    slot.tag.store(FIRST_GENERATION | index << 1, Relaxed);
    Some(slot)
}

#[inline]
fn free_slot() -> Option<&'static Slot> {
    let mut free = SLOTS.free.load(Acquire);
    loop {
        let slot = slot_at((free % POP).checked_sub(1)? as usize)?;
        let rest = (free - free % POP).wrapping_add(POP) | u64::from(slot.below.load(Relaxed));
        match SLOTS.free.compare_exchange(free, rest, Acquire, Acquire) {
            Ok(_) => return Some(slot),
            Err(now) => free = now,
        }
    }
}

/// Starts a timeline in a free slot, and returns that with the handle. One of the `references` is
/// the handle's, and the rest are the caller's.
#[inline]
pub(crate) fn occupy(
    owner: usize,
    kind: u32,
    signaled: bool,
    references: u32,
) -> Option<(&'static Slot, usize)> {
    let slot = free_slot().or_else(unused_slot)?;
    // Release on each: a reader that sees one of these new values also sees that the previous
    // handle is gone from the tag.
    slot.owner.store(owner, Release);
    slot.kind.store(kind, Release);
    slot.word.store(slot.word().successor(signaled).0, Release);
    let first = FIRST_GENERATION | (slot.handle() % GENERATION);
    let handle = slot.handle().checked_add(GENERATION).unwrap_or(first);
    slot.tag.store(handle, Release);
    slot.references.store(references, Release);
    Some((slot, handle))
}

impl Slot {
    /// Acquire: a thread that sees a signal sees what was written before it.
    #[inline]
    pub fn word(&self) -> Word {
        Word(self.word.load(Acquire))
    }

    /// Release: publishes the caller's writes with its signal.
    #[inline]
    pub fn replace_word(&self, old: Word, new: Word) -> bool {
        self.word.compare_exchange(old.0, new.0, AcqRel, Relaxed).is_ok()
    }

    /// Whether `handle` is valid for `owner`. If so, whatever the caller read from the slot
    /// before this call belongs to that handle's timeline: the tag is read last.
    #[inline]
    pub fn is_named(&self, handle: usize, owner: usize) -> bool {
        self.owner.load(Acquire) == owner && self.tag.load(Acquire) == handle
    }

    /// The handle that the slot's timeline has or had.
    #[inline]
    pub fn handle(&self) -> usize {
        self.tag.load(Relaxed) | 1
    }

    #[inline]
    pub fn index(&self) -> u32 {
        index_of(self.handle()) as u32
    }

    /// Makes the handle invalid. Of several callers one succeeds, and inherits its reference.
    pub fn unname(&self) -> bool {
        self.tag.fetch_and(!1, AcqRel) & 1 == 1
    }

    /// The same for a caller that has no reference, and has found `handle` in the tag.
    #[inline]
    pub fn take_name(&self, handle: usize) -> bool {
        // A handle that is still being made has no reference to inherit.
        self.references.load(Acquire) > 0
            && self.tag.compare_exchange(handle, handle & !1, AcqRel, Relaxed).is_ok()
    }

    /// Takes a reference, unless the slot is free.
    #[inline]
    pub fn retain(&self) -> bool {
        let more = |count: u32| (count > 0).then(|| count + 1);
        self.references.fetch_update(Acquire, Relaxed, more).is_ok()
    }

    /// Gives up a reference. After the last one the caller must [`vacate`](Self::vacate).
    #[inline]
    pub fn release(&self) -> bool {
        self.references.fetch_sub(1, AcqRel) == 1
    }

    /// Offers a slot without references for reuse.
    #[inline]
    pub fn vacate(&'static self) {
        match self.handle().checked_add(GENERATION) {
            Some(_) => self.push(),
            None => self.rest(),
        }
    }

    #[inline]
    fn push(&self) {
        let link = u64::from(self.index()) + 1;
        let on_top = |free: u64| {
            self.below.store((free % POP) as u32, Relaxed);
            Some(free - free % POP + link)
        };
        // Release: the slot's next user sees the link, and all that its last one did.
        let _ = SLOTS.free.fetch_update(Release, Relaxed, on_top);
    }

    #[cold]
    fn rest(&'static self) {
        let mut resters = lock(RESTERS.get());
        resters.push_back(self);
        if resters.len() > RESTING
            && let Some(rested) = resters.pop_front()
        {
            rested.push();
        }
    }
}
