//! EGL_CHROMIUM_sync_control and EGL_ANGLE_sync_control_rate, each where the driver lacks it.

use std::sync::Arc;

use baton_khronos::egl::{self, types::*};

use super::extension::Extension;
use crate::base::error::{Error, Result};
use crate::call::entry;
use crate::debug::Object;
use crate::dispatch::drivers;
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::session::Session;
use crate::state::thread;
use crate::sync::core::has_rasterizer;
use crate::window;

pub const VALUES: Extension = Extension {
    name: "EGL_CHROMIUM_sync_control",
    functions: functions![eglGetSyncValuesCHROMIUM],
    missing: |session| missing(session, VALUES.name),
};

pub const RATE: Extension = Extension {
    name: "EGL_ANGLE_sync_control_rate",
    functions: functions![eglGetMscRateANGLE],
    missing: |session| missing(session, RATE.name),
};

fn missing(session: &Session, name: &str) -> Option<&'static str> {
    // Mesa's rasterizers list the rate on X11, and crash when asked for it (22.3 and 25.0).
    if session.driver_has(name) && !(name == RATE.name && has_rasterizer(session)) {
        return Some("the driver has its own");
    }
    let reason = "needs a compositor with wp_presentation, or a local X server with Present";
    (!window::has_clock(session)).then_some(reason)
}

/// The display's session if Baton supplies the extension there. Otherwise calls are the driver's.
fn supplying(display: &Display, extension: &Extension) -> Option<Arc<Session>> {
    display.session().ok().filter(|session| (extension.missing)(session).is_none())
}

/// The specifications name only the first failure, and no error for it.
fn check<T>(results: &[*mut T]) -> Result<()> {
    if thread::current().is_none() {
        return Err(Error::new(egl::BAD_CONTEXT, "no context is current"));
    }
    if results.iter().any(|result| result.is_null()) { Err(Error::NULL_POINTER) } else { Ok(()) }
}

unsafe extern "C" fn eglGetSyncValuesCHROMIUM(
    dpy: EGLDisplay,
    surface: EGLSurface,
    ust: *mut u64,
    msc: *mut u64,
    sbc: *mut u64,
) -> EGLBoolean {
    entry("eglGetSyncValuesCHROMIUM", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        let Some(session) = supplying(display, &VALUES) else {
            return forward(display.driver, |egl| {
                // SAFETY: the application vouches for the arguments.
                Some(unsafe { egl.eglGetSyncValuesCHROMIUM?(dpy, surface, ust, msc, sbc) })
            });
        };
        check(&[ust, msc, sbc])?;
        let reading = window::read_clock(&session, surface)?;
        // SAFETY: the application vouches for the pointers.
        unsafe {
            // The specification names no unit. Mesa, ANGLE and their users take microseconds.
            ust.write(reading.refresh.time.as_micros() as u64);
            msc.write(reading.refresh.count);
            sbc.write(reading.swaps);
        }
        Ok(egl::TRUE)
    })
}

unsafe extern "C" fn eglGetMscRateANGLE(
    dpy: EGLDisplay,
    surface: EGLSurface,
    numerator: *mut EGLint,
    denominator: *mut EGLint,
) -> EGLBoolean {
    entry("eglGetMscRateANGLE", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        let Some(session) = supplying(display, &RATE) else {
            return forward(display.driver, |egl| {
                // SAFETY: the application vouches for the arguments.
                Some(unsafe { egl.eglGetMscRateANGLE?(dpy, surface, numerator, denominator) })
            });
        };
        check(&[numerator, denominator])?;
        let rate = window::refresh_rate(&session, surface)?;
        // SAFETY: the application vouches for the pointers.
        unsafe {
            numerator.write(rate.refreshes);
            denominator.write(rate.seconds);
        }
        Ok(egl::TRUE)
    })
}
