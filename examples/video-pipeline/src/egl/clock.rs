//! A window's frame clock: EGL_CHROMIUM_sync_control and EGL_ANGLE_sync_control_rate.

use std::ffi::c_void;
use std::mem::transmute;
use std::time::{Duration, Instant};

use baton_khronos::egl;
use baton_khronos::egl::types::{EGLBoolean, EGLDisplay, EGLSurface, EGLint};
use rustix::time::{ClockId, clock_gettime};

use super::{Context, Current};

type GetValues =
    unsafe extern "C" fn(EGLDisplay, EGLSurface, &mut u64, &mut u64, &mut u64) -> EGLBoolean;
type GetRate = unsafe extern "C" fn(EGLDisplay, EGLSurface, &mut EGLint, &mut EGLint) -> EGLBoolean;

pub struct FrameClock<'c> {
    context: &'c Context<'c>,
    get_values: GetValues,
    get_rate: GetRate,
}

/// What the clock says.
#[derive(Clone, Copy)]
pub struct Reading {
    /// When the screen refreshed.
    pub refresh: Instant,
    /// The time from one refresh to the next.
    pub period: Duration,
    /// How many of the window's swaps are complete.
    pub swaps: u64,
    /// Whether `refresh` is the one that showed the newest of them, as on Wayland. On X11 it is
    /// only the latest.
    pub is_of_swap: bool,
}

impl<'c> FrameClock<'c> {
    /// The current window's clock, if the display has one.
    pub fn of(gl: &Current<'c>) -> Option<Self> {
        let display = gl.display();
        if !display.has("EGL_CHROMIUM_sync_control") || !display.has("EGL_ANGLE_sync_control_rate")
        {
            return None;
        }
        let [values, rate] =
            ["eglGetSyncValuesCHROMIUM", "eglGetMscRateANGLE"].map(|name| display.function(name));
        // SAFETY: the extensions give the functions these types.
        unsafe {
            let get_values = transmute::<*const c_void, Option<GetValues>>(values)?;
            let get_rate = transmute::<*const c_void, Option<GetRate>>(rate)?;
            Some(Self { context: gl.context, get_values, get_rate })
        }
    }

    /// `None` before the first refresh is known, and for a screen without a steady rate.
    pub fn read(&self) -> Option<Reading> {
        let (display, surface) = (self.context.display, self.context.surface);
        let (mut time, mut refreshes, mut swaps) = (0, 0, 0);
        let (mut numerator, mut denominator) = (0, 0);
        // SAFETY: EGL checks the handles.
        let is_known = unsafe {
            (self.get_values)(display.handle, surface, &mut time, &mut refreshes, &mut swaps)
                == egl::TRUE
                && time != 0
                && (self.get_rate)(display.handle, surface, &mut numerator, &mut denominator)
                    == egl::TRUE
        };
        if !is_known || numerator <= 0 || denominator <= 0 {
            return None;
        }
        Some(Reading {
            refresh: instant(Duration::from_micros(time))?,
            period: Duration::from_secs_f64(f64::from(denominator) / f64::from(numerator)),
            swaps,
            is_of_swap: display.platform == egl::PLATFORM_WAYLAND_KHR,
        })
    }
}

impl Reading {
    /// The first refresh that is not before `time`.
    pub fn refresh_from(&self, time: Instant) -> Instant {
        let periods = |span: Duration| span.div_duration_f64(self.period);
        match time.checked_duration_since(self.refresh) {
            Some(ahead) => self.refresh + self.period.mul_f64(periods(ahead).ceil()),
            None => self.refresh - self.period.mul_f64(periods(self.refresh - time).floor()),
        }
    }
}

/// A time on `CLOCK_MONOTONIC`. `None` if it is too far ahead to be one, as a remote X server's may be.
fn instant(time: Duration) -> Option<Instant> {
    const SLACK: Duration = Duration::from_secs(1);
    let monotonic = Duration::try_from(clock_gettime(ClockId::Monotonic)).ok()?;
    (Instant::now() + SLACK).checked_sub((monotonic + SLACK).checked_sub(time)?)
}
