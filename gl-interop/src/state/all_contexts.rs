//! What all the contexts of the process have in common.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

use super::profile::Profile;
use crate::base::driver::Driver;
use crate::base::intercepted::{NAMES, Name};

/// For each of `NAMES`, the address of the function that the drivers of all contexts so far have.
static ADDRESSES: [AtomicUsize; NAMES.len()] = [const { AtomicUsize::new(UNSET) }; NAMES.len()];
const UNSET: usize = 0;
/// For good, as drivers differ in the function or lack it.
const NOT_COMMON: usize = 1;

/// Which kinds of profile have been found.
static PROFILES: AtomicU8 = AtomicU8::new(0);
const WITH_SYNCS: u8 = 1;
const WITHOUT_SYNCS: u8 = 2;

/// Comes before a context of `driver` can be current, so its thread never gets another's functions.
pub fn note_driver(driver: &Driver) {
    for (common, &address) in ADDRESSES.iter().zip(&driver.intercepted) {
        let new = if address == 0 { NOT_COMMON } else { address };
        if common.compare_exchange(UNSET, new, Relaxed, Relaxed).is_err_and(|old| old != new) {
            common.store(NOT_COMMON, Relaxed);
        }
    }
}

/// The address of the driver's function, unless only the current context can tell.
#[inline(always)]
pub fn address(name: Name) -> Option<usize> {
    Some(ADDRESSES[name as usize].load(Relaxed)).filter(|&address| address > NOT_COMMON)
}

pub fn note_profile(profile: &Profile) {
    PROFILES.fetch_or(if profile.lacks_syncs { WITHOUT_SYNCS } else { WITH_SYNCS }, Relaxed);
}

/// Whether the driver has syncs in each context whose profile is known, and there is one.
///
/// Any other context has neither made a fence nor listed its extensions. So it has not been offered
/// the layer's syncs, and is left to the driver's answer for a name that is not the layer's.
#[inline(always)]
pub fn have_drivers_syncs() -> bool {
    PROFILES.load(Relaxed) == WITH_SYNCS
}
