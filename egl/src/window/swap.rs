//! What Baton does around the driver's swap.

use std::sync::Arc;
use std::time::Duration;

use baton_khronos::egl::{self, types::*};
use baton_process::lock;

use super::pacer::Pacer;
use super::record::Record;
use super::surfaces::find_record;
use super::tally;
use crate::base::error::Result;
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::thread;

/// Stands in for the period of a screen that has not told it.
const USUAL_PERIOD: Duration = Duration::from_nanos(1_000_000_000 / 60);

/// Swaps `surface` by way of `in_driver`, whose other arguments are valid.
#[inline]
pub fn swap(
    display: &Display,
    surface: EGLSurface,
    in_driver: impl Fn() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    let Some(tally) = tally::find(display.handle(), surface) else {
        return in_driver();
    };
    let swapped =
        if tally.is_followed() { swap_slow(display, surface, &in_driver) } else { in_driver() }?;
    if swapped != egl::FALSE {
        tally.count_swap();
    }
    Ok(swapped)
}

#[cold]
fn swap_slow(
    display: &Display,
    surface: EGLSurface,
    in_driver: &dyn Fn() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    // The driver refuses a swap of any other (EGL 1.5 section 3.10.4).
    let Some((_, record)) = followed(display).filter(|&(current, _)| current == surface) else {
        return in_driver();
    };
    let tell = lock(&record.tell).take();
    if let Some(pacer) = &record.pacer
        && !pacer.wait(|| period(display, &record).unwrap_or(USUAL_PERIOD))
    {
        if let Some(tell) = tell {
            tell(None);
        }
        return Ok(egl::TRUE);
    }
    let clock = record.clock.get();
    if let Some(clock) = clock {
        clock.before_swap(record.tally.swaps() + 1, tell);
    }
    let swapped = match &record.pacer {
        Some(pacer) => swap_paced(display, surface, pacer, in_driver)?,
        None => in_driver()?,
    };
    if let Some(clock) = clock.filter(|_| swapped != egl::FALSE) {
        clock.after_swap();
    }
    Ok(swapped)
}

fn swap_paced(
    display: &Display,
    surface: EGLSurface,
    pacer: &Pacer,
    in_driver: &dyn Fn() -> Result<EGLBoolean>,
) -> Result<EGLBoolean> {
    // Each time, since a driver may keep the interval with the context and not the surface.
    let _ = thread::quietly(|| interval_in_driver(display, 0));
    pacer.swap(|needs_whole| match needs_whole {
        false => in_driver(),
        true => forward(display.driver, |egl| {
            // SAFETY: the driver checks the handles.
            Some(unsafe { egl.eglSwapBuffers?(display.handle(), surface) })
        }),
    })
}

/// `eglSwapInterval`.
pub fn set_interval(display: &Display, interval: EGLint) -> Result<EGLBoolean> {
    let record = followed(display);
    let Some(pacer) = record.as_ref().and_then(|(_, record)| record.pacer.as_ref()) else {
        return interval_in_driver(display, interval);
    };
    let done = interval_in_driver(display, 0)?;
    if done != egl::FALSE {
        pacer.set_interval(interval);
    }
    Ok(done)
}

/// Whether `age`, which the driver gives for the back buffer of `surface`, counts every swap.
pub fn is_true_age(display: &Display, surface: EGLSurface, age: EGLint) -> bool {
    let record = followed(display).filter(|&(current, _)| current == surface);
    record.is_none_or(|(_, record)| record.pacer.as_ref().is_none_or(|it| it.is_true_age(age)))
}

fn interval_in_driver(display: &Display, interval: EGLint) -> Result<EGLBoolean> {
    // SAFETY: the driver checks the handle.
    forward(display.driver, |egl| Some(unsafe { egl.eglSwapInterval?(display.handle(), interval) }))
}

/// The surface that this thread draws to on `display`, if it has a clock or a pacer.
fn followed(display: &Display) -> Option<(EGLSurface, Arc<Record>)> {
    let surface = thread::current().filter(|current| current.display == display.handle())?.draw;
    tally::find(display.handle(), surface).filter(|tally| tally.is_followed())?;
    Some((surface, find_record(&*display.session().ok()?, surface).ok()?))
}

fn period(display: &Display, record: &Record) -> Option<Duration> {
    let clock = record.started_clock(&*display.session().ok()?)?;
    // Asking for the rate any sooner could wait.
    clock.read(record.tally.swaps()).filter(|reading| reading.refresh.count != 0)?;
    let rate = clock.rate()?;
    Some(Duration::from_secs(rate.seconds.unsigned_abs().into()) / rate.refreshes.unsigned_abs())
}
