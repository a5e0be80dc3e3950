//! Sleeping on one timeline that has no source, and waking from that, with no lock or allocation.
//!
//! A sleeper counts its wake-ups so far, sets a flag in the word, and sleeps until the count moves.
//! The change that signals the timeline or gives it a source takes the flag off, and owes the wake-up.
//!
//! | core | flag | where the sleepers are |
//! | --- | --- | --- |
//! | host | `ON_FUTEX` | all on the slot's `wakes` |
//! | another | `SEATED` | each on a seat, whose bit it has set in the slot's `seats` |
//!
//! A sleeper that times out leaves the flag, which others may rely on. That costs one idle wake-up.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crate::deadline::Deadline;
use crate::primitives::{futex_wait, futex_wake};
use crate::seats::{self, NoSeat, Seat};
use crate::table::Slot;
use crate::word::{ON_FUTEX, SEATED, SOURCED, Word};

/// Sleeps until the timeline has signaled since `seen`, it has a source, or the time is up; this may
/// return sooner. `false` means that there is no place to sleep in this way.
#[inline(always)]
pub(crate) fn sleep(slot: &Slot, seen: u64, deadline: Deadline) -> bool {
    match Seat::take(slot.owner.load(Relaxed)) {
        Ok(seat) if sleep_seated(slot, &seat, seen, deadline) => return true,
        Err(NoSeat::NoneVacant) => return false,
        Ok(_) | Err(NoSeat::HostCore) => {}
    }
    // Acquire, with the Release in `wake`: whoever counts a wake-up also sees the change before it.
    let wakes = slot.wakes.load(Acquire);
    if announce(slot, seen, ON_FUTEX) {
        futex_wait(&slot.wakes, wakes, deadline.remaining());
    }
    true
}

/// `false` means that the seat's parker is broken.
#[inline(always)]
fn sleep_seated(slot: &Slot, seat: &Seat, seen: u64, deadline: Deadline) -> bool {
    let unparks = seat.parker.unparks();
    // The swap in `announce` publishes this, so it is made even if the flag is set already.
    slot.seats.fetch_or(seat.bit, Relaxed);
    let is_sound = !announce(slot, seen, SEATED) || seat.parker.park(unparks, deadline);
    slot.seats.fetch_and(!seat.bit, Relaxed);
    is_sound
}

/// Sets `flag`, unless there is no reason to sleep any more.
#[inline]
fn announce(slot: &Slot, seen: u64, flag: u64) -> bool {
    loop {
        let word = slot.word();
        if word.has_signaled_since(seen) || word.has(SOURCED) {
            return false;
        }
        if slot.replace_word(word, word.with(flag)) {
            return true;
        }
    }
}

/// Wakes the sleepers whose flags the caller has taken off the word `old`. It needs no reference: to
/// the sleepers of the slot's next timeline, this is a spurious wake-up.
#[inline(always)]
pub(crate) fn wake(slot: &Slot, old: Word) {
    if old.has(ON_FUTEX) {
        slot.wakes.fetch_add(1, Release);
        futex_wake(&slot.wakes);
    }
    if old.has(SEATED) {
        seats::unpark(slot.seats.load(Relaxed));
    }
}
