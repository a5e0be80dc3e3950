//! A window's frame clock.

use std::time::Duration;

use crate::swaps::Tell;

/// When one window's refreshes and frames happen. No method waits long for the server.
pub trait Clock: Send + Sync {
    /// Comes just before the window's swap of this `number`, counted from 1. A swap that fails leaves
    /// its number to the next.
    fn before_swap(&self, number: u64, tell: Option<Tell>);

    /// Comes after one that has succeeded.
    fn after_swap(&self) {}

    /// The clock now, given how many `swaps` have succeeded. `None` if the server does not say.
    fn read(&self, swaps: u64) -> Option<Reading>;

    /// How fast [`Refresh::count`] rises. `None` if the server does not say.
    fn rate(&self) -> Option<Rate>;
}

/// What a [`Clock`] shows.
#[derive(Clone, Copy)]
pub struct Reading {
    /// The newest that is known, or all zero.
    pub refresh: Refresh,
    /// How many swaps are complete.
    pub swaps: u64,
}

/// One refresh of a window's screen.
#[derive(Clone, Copy, Default)]
pub struct Refresh {
    /// On `CLOCK_MONOTONIC`.
    pub time: Duration,
    /// Its number.
    pub count: u64,
}

/// So many refreshes in so many seconds, in lowest terms.
#[derive(Clone, Copy)]
pub struct Rate {
    /// The numerator, which is positive.
    pub refreshes: i32,
    /// The denominator, which is positive.
    pub seconds: i32,
}

impl Rate {
    /// `None` if either number is zero, or does not fit.
    pub fn new(refreshes: u64, seconds: u64) -> Option<Self> {
        if refreshes == 0 || seconds == 0 {
            return None;
        }
        let (mut divisor, mut rest) = (refreshes, seconds);
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let reduced = |number: u64| (number / divisor).try_into().ok();
        Some(Self { refreshes: reduced(refreshes)?, seconds: reduced(seconds)? })
    }

    /// The rate whose period is `units` of which a second has `per_second`. It is a whole number if
    /// one explains that period, which the server has had to round.
    pub fn of_period(units: u64, per_second: u64) -> Option<Self> {
        let whole = (per_second + units / 2).checked_div(units)?;
        match (whole * units).abs_diff(per_second) <= whole {
            true => Self::new(whole, 1),
            false => Self::new(per_second, units),
        }
    }
}
