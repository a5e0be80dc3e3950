//! What Baton does around the driver's swap.

use baton_khronos::egl::{self, types::*};
use baton_process::lock;

use super::surfaces::find_record;
use super::tally;
use crate::base::error::Result;
use crate::state::display::Display;
use crate::state::thread;

/// Swaps `surface` by way of `in_driver`.
#[inline]
pub fn swap(
    display: &Display,
    surface: EGLSurface,
    in_driver: impl FnOnce() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    let Some(tally) = tally::find(display.handle(), surface) else {
        return in_driver();
    };
    if tally.is_followed() {
        tell_clock(display, surface);
    }
    let swapped = in_driver()?;
    if swapped != egl::FALSE {
        tally.count_swap();
    }
    Ok(swapped)
}

#[cold]
fn tell_clock(display: &Display, surface: EGLSurface) -> Option<()> {
    // The driver refuses any other swap (EGL 1.5 section 3.10.4).
    thread::current().filter(|current| current.draw == surface)?;
    let record = find_record(&*display.session().ok()?, surface).ok()?;
    let tell = lock(&record.tell).take();
    record.clock.get()?.before_swap(record.tally.swaps() + 1, tell);
    Some(())
}
