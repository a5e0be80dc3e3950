//! Making contexts current, in the driver, in libGLdispatch and in Baton alike.

use baton_driver::gl_dispatch;
use baton_khronos::egl;

use super::{gl, interop};
use crate::base::error::{Error, Result};
use crate::state::context::Contexts;
use crate::state::current;
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::thread::{self, Current};

/// `eglMakeCurrent` on `display`, which `new` names. `false` leaves the error with the driver.
///
/// # Safety
/// The handles in `new` go to the driver, which need not check them.
pub unsafe fn make_current(display: &'static Display, new: Current) -> Result<bool> {
    let (old, driver) = (thread::current(), new.driver);
    // Programs on glvnd vendors rely on libglvnd's checks and short cuts. Others have never met them.
    let is_vendor = driver.vendor().is_some();
    if is_vendor && new.context.is_null() && !(new.draw.is_null() && new.read.is_null()) {
        return Err(Error::new(egl::BAD_MATCH, "surfaces without a context"));
    }
    let is_taken = gl_dispatch::loaded().is_some_and(|library| library.is_taken());
    if is_taken && (is_vendor || !new.context.is_null()) {
        return Err(Error::new(egl::BAD_ACCESS, "a GLX context is current on this thread"));
    }
    if new.context.is_null() {
        return match old {
            Some(old) if is_vendor => release(old.without_context()),
            None if is_vendor => Ok(true),
            _ => release(new),
        };
    }
    let same = |old: Current| {
        (old.display, old.context, old.draw, old.read)
            == (new.display, new.context, new.draw, new.read)
    };
    if is_vendor && old.is_some_and(same) {
        return Ok(true);
    }

    // A context is flushed as it stops being current (EGL 1.5 section 3.7.3).
    current::note_flush();
    let keeps_driver = old.is_some_and(|old| old.driver.index == driver.index);
    if !keeps_driver {
        if let Some(old) = old
            && !release(old.without_context())?
        {
            return Ok(false);
        }
        gl::install(Some(driver))?;
    }
    let made = in_driver(new);
    if !matches!(made, Ok(true)) {
        if !keeps_driver {
            gl::install(None)?;
        }
        return made;
    }
    let session = display.session_or_ended();
    let context = match session.data::<Contexts>().get(new.context) {
        Some(known) => known,
        // It comes from an extension function that Baton does not know.
        None => interop::add_context(display, &session, new.context, None),
    };
    let was_closed = current::has_closed_gate();
    current::set(Some((new, context)));
    current::follow_gate(was_closed, "eglMakeCurrent");
    Ok(true)
}

fn in_driver(new: Current) -> Result<bool> {
    let made = forward(new.driver, |egl| {
        // SAFETY: the handles are the application's, or were current a moment ago.
        Some(unsafe { egl.eglMakeCurrent?(new.display, new.draw, new.read, new.context) })
    });
    Ok(made? != egl::FALSE)
}

fn release(none: Current) -> Result<bool> {
    let released = in_driver(none)?;
    if released {
        forget_current()?;
    }
    Ok(released)
}

/// Catches up with a driver that has released the current context.
pub fn forget_current() -> Result<()> {
    if thread::current().is_some() {
        current::note_flush();
        current::set(None);
        gl::install(None)?;
    }
    Ok(())
}
