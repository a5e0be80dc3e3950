//! The common calls, answered from a handle with no lock or allocation.
//!
//! Each returns `None` or `false` for a bad handle and for anything unusual. The caller then goes
//! through [`Timeline`], which handles every case. None of them is a cancellation point.

use std::sync::atomic::Ordering::Acquire;

use baton_process::without_cancellation;

use crate::attachments::Reference;
use crate::deadline::Deadline;
use crate::owner::Owner;
use crate::table::{self, Slot, slot_of};
use crate::timeline::Timeline;
use crate::wait::Waited;
use crate::word::{ASLEEP, CLOSED, FAILED, SOURCED, TRACED, WATCHED, Word};
use crate::{history, sleepers};

/// Makes an unsignaled timeline for an open owner, and returns its handle.
#[inline]
pub fn create(owner: &Owner, kind: u32) -> Option<usize> {
    if history::is_kept() || !owner.is_open() {
        return None;
    }
    let (_, handle) = table::occupy(owner.id(), kind, false, 1)?;
    if !owner.admits() {
        destroy(handle, owner.id(), kind);
        return None;
    }
    Some(handle)
}

/// [`Timeline::destroy`], for a timeline of this `kind` that has no history.
#[inline]
pub fn destroy(handle: usize, owner: usize, kind: u32) -> bool {
    let Some(slot) = slot_of(handle) else {
        return false;
    };
    let is_ours = slot.kind.load(Acquire) == kind && slot.is_named(handle, owner);
    if !is_ours || slot.word().has(TRACED) || !slot.take_name(handle) {
        return false;
    }
    Timeline { slot: Reference(slot) }.abandon();
    true
}

/// Whether the timeline is signaled, if that is known without asking a source.
#[inline]
pub fn status(handle: usize, owner: usize) -> Option<bool> {
    let slot = slot_of(handle)?;
    let word = slot.word();
    let is_known =
        word.is_conclusive() && !word.has(FAILED | TRACED) && slot.is_named(handle, owner);
    is_known.then_some(word.is_signaled())
}

/// Signals or unsignals a timeline of this `kind`, if nobody has to be told.
#[inline]
pub fn set(handle: usize, owner: usize, kind: u32, signaled: bool) -> bool {
    let Some((slot, word)) = settable(handle, owner, kind, signaled, WATCHED | ASLEEP) else {
        return false;
    };
    // The swap also runs when the status stays: a second signal publishes its thread's writes too.
    slot.replace_word(word, word.with_status(signaled))
}

/// Signals a timeline of this `kind`, if only sleepers have to be told. This is apart from [`set`],
/// which would otherwise save and restore registers for it in every call.
#[inline(always)]
pub fn signal(handle: usize, owner: usize, kind: u32) -> bool {
    while let Some((slot, word)) = settable(handle, owner, kind, true, WATCHED) {
        if slot.replace_word(word, word.with_status(true)) {
            sleepers::wake(slot, word);
            return true;
        }
    }
    false
}

/// The slot and its word, if a swap may give it this status. The flags `unheard` forbid a signal.
/// Destroying the handle changes the word, so a swap that succeeds came before that.
#[inline(always)]
fn settable(
    handle: usize,
    owner: usize,
    kind: u32,
    signaled: bool,
    unheard: u64,
) -> Option<(&'static Slot, Word)> {
    let slot = slot_of(handle)?;
    let word = slot.word();
    let obstacles = SOURCED | CLOSED | TRACED | if signaled { unheard } else { 0 };
    let is_settable =
        !word.has(obstacles) && slot.kind.load(Acquire) == kind && slot.is_named(handle, owner);
    is_settable.then_some((slot, word))
}

/// Waits for a timeline that has no source. `timeout` is as for [`Deadline::from_nanos`].
#[inline(always)]
pub fn wait(handle: usize, owner: usize, timeout: u64) -> Option<Waited> {
    let word = slot_of(handle)?.word();
    if word.has(SOURCED | TRACED) {
        return None;
    }
    let timeline = Timeline::find(handle, owner)?;
    let (seen, deadline) = (timeline.last_value(), Deadline::from_nanos(timeout));
    // A handler for a POSIX signal may run during the sleep, and reach a cancellation point.
    without_cancellation(|| Some(timeline.block(seen, deadline)))
}
