//! A core's parkers under numbers, so that a slot can name its sleepers in one word.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, OnceLock};

use crate::parker::{self, Parker};
use crate::primitives::{AtomicU64, AtomicUsize, PerProcess};

const MOST_SEATS: usize = if cfg!(loom) { 2 } else { u64::BITS as usize };

/// In this order, a wake-up on one of the first seats touches one cache line.
#[repr(C)]
struct Seats {
    /// A bit for each seat that has a parker and no thread.
    vacant: AtomicU64,
    parkers: [OnceLock<Arc<dyn Parker>>; MOST_SEATS],
    made: AtomicUsize,
}

/// A forked child has none, so the bits that its slots inherit name nothing.
static SEATS: PerProcess<Seats> = PerProcess::new();

impl Default for Seats {
    fn default() -> Self {
        let parkers = std::array::from_fn(|_| OnceLock::new());
        Self { vacant: AtomicU64::new(0), parkers, made: AtomicUsize::new(0) }
    }
}

/// A parker that is the calling thread's until this is dropped.
pub(crate) struct Seat {
    pub bit: u64,
    pub parker: &'static dyn Parker,
    seats: &'static Seats,
}

/// Why a thread has no seat.
pub(crate) enum NoSeat {
    HostCore,
    /// All are taken, or the core has only a parker for the time being.
    NoneVacant,
}

impl Seat {
    /// A seat for a thread that waits for a timeline of `owner`.
    #[inline]
    pub fn take(owner: usize) -> Result<Self, NoSeat> {
        let seats = SEATS.get();
        let without_first = |vacant: u64| Some(vacant & vacant.checked_sub(1)?);
        match seats.vacant.fetch_update(Acquire, Relaxed, without_first) {
            Ok(vacant) => seats.at(vacant.trailing_zeros() as usize),
            Err(_) => seats.add(parker::of_core(Some(owner)).ok_or(NoSeat::HostCore)?),
        }
    }
}

impl Drop for Seat {
    #[inline]
    fn drop(&mut self) {
        self.seats.vacant.fetch_or(self.bit, Release);
    }
}

impl Seats {
    #[inline]
    fn at(&'static self, index: usize) -> Result<Seat, NoSeat> {
        let parker = self.parkers[index].get().ok_or(NoSeat::NoneVacant)?;
        Ok(Seat { bit: 1 << index, parker: &**parker, seats: self })
    }

    #[cold]
    fn add(&'static self, parker: Arc<dyn Parker>) -> Result<Seat, NoSeat> {
        let one_more = |made| (made < MOST_SEATS).then_some(made + 1);
        if parker.is_lasting()
            && let Ok(index) = self.made.fetch_update(Relaxed, Relaxed, one_more)
        {
            let _ = self.parkers[index].set(parker);
            return self.at(index);
        }
        parker.put_back();
        Err(NoSeat::NoneVacant)
    }
}

/// Unparks the seats with these bits. To a thread that has taken one over, that is a spurious wake-up.
#[inline(always)]
pub(crate) fn unpark(mut bits: u64) {
    let seats = SEATS.get();
    while bits != 0 {
        if let Some(parker) = seats.parkers[bits.trailing_zeros() as usize].get() {
            parker.signaled(false);
        }
        bits &= bits - 1;
    }
}
