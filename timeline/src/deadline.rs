//! Deadlines on the monotonic clock.

use std::time::{Duration, Instant};

use crate::primitives::now;

/// The moment at which a wait gives up. It is absolute, so interruptions do not stretch it.
#[derive(Clone, Copy, Debug)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// The deadline of a wait that does not time out.
    pub const NEVER: Self = Self(None);

    /// The deadline for an EGL or GL timeout, where `u64::MAX` means for ever.
    #[inline]
    pub fn from_nanos(timeout: u64) -> Self {
        match timeout {
            u64::MAX => Self::NEVER,
            _ => Self::after(Duration::from_nanos(timeout)),
        }
    }

    /// The deadline that lies `duration` from now.
    pub fn after(duration: Duration) -> Self {
        Self(now().checked_add(duration))
    }

    /// The time left, or `None` if there is no end.
    #[inline]
    pub fn remaining(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(now()))
    }

    /// The time left, but at most `limit`. Drivers overflow on long timeouts, so they get this.
    #[inline]
    pub fn remaining_up_to(self, limit: Duration) -> Duration {
        self.remaining().map_or(limit, |left| left.min(limit))
    }

    /// Whether the time is up.
    #[inline]
    pub fn has_passed(self) -> bool {
        self.remaining() == Some(Duration::ZERO)
    }
}
