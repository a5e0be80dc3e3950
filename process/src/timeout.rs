//! Timeouts for system calls.

use std::time::Duration;

use rustix::time::Timespec;

/// Fits the 32-bit seconds of older kernels.
const LONGEST_SLEEP: Duration = Duration::from_secs(1 << 30);

/// The timeout for a sleep of `time`, or of 34 years if that is shorter. `None` stands for no end.
#[inline]
pub fn timeout_of(time: Option<Duration>) -> Option<Timespec> {
    Timespec::try_from(time?.min(LONGEST_SLEEP)).ok()
}
