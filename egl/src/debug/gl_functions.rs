//! The driver's GL functions that diagnostics stand in front of.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use baton_driver::{Driver, Proc};

use crate::state::thread;

const MOST_DRIVERS: usize = 16;

/// One function, as each driver has it.
pub struct Wrapped([AtomicUsize; MOST_DRIVERS]);

pub static FLUSH: Wrapped = Wrapped::new();

impl Wrapped {
    pub const fn new() -> Self {
        Self([const { AtomicUsize::new(0) }; MOST_DRIVERS])
    }

    /// Returns whether there is room for this driver's.
    pub fn set(&self, driver: &Driver, function: Proc) -> bool {
        self.0.get(driver.index).inspect(|it| it.store(function as usize, Relaxed)).is_some()
    }

    /// The address of the current context's, or 0. A monolithic driver may have a context that Baton
    /// has not seen made current.
    pub fn current(&self) -> usize {
        let driver =
            thread::current().map(|current| current.driver).or_else(baton_driver::monolithic);
        driver.map_or(0, |driver| self.of(driver))
    }

    fn of(&self, driver: &Driver) -> usize {
        self.0.get(driver.index).map_or(0, |address| address.load(Relaxed))
    }
}

/// A monolithic driver's `glFlush` can be linked directly.
pub fn sees_every_flush(driver: &Driver) -> bool {
    driver.vendor().is_some() && FLUSH.of(driver) != 0
}
