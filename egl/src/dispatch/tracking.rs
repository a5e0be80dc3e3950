//! `EGL_TRACK_REFERENCES_KHR` in the list of `eglGetPlatformDisplay`.
//!
//! The specification wants a display for each value, and only the driver can make displays. Mesa has
//! one for each way to write a list, so a driver that lacks the attribute gets a list for each value.

use baton_driver::Driver;
use baton_khronos::egl::{self, types::*};

use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::state::{driver_state, thread};

/// What a program asks of `eglGetPlatformDisplay`.
pub struct Request<'a> {
    /// The attribute's value, if the list has it.
    pub tracks: Option<bool>,
    whole: &'a Attribs,
    /// The other attributes.
    rest: Attribs,
}

impl<'a> Request<'a> {
    pub fn new(whole: &'a Attribs) -> Result<Self> {
        let mut rest = whole.clone();
        let tracks = match rest.take(egl::TRACK_REFERENCES_KHR).map(EGLBoolean::try_from) {
            None => None,
            Some(Ok(egl::TRUE)) => Some(true),
            Some(Ok(egl::FALSE)) => Some(false),
            Some(_) => return Err(Error::BAD_ATTRIBUTE),
        };
        Ok(Self { tracks, whole, rest })
    }

    /// Gives `get` the lists that may suit `driver`, best first, until it returns a display.
    pub fn ask(
        &self,
        driver: &Driver,
        get: impl Fn(&Attribs) -> Result<EGLDisplay>,
    ) -> Result<EGLDisplay> {
        let Some(tracks) = self.tracks else {
            return get(self.whole);
        };
        let is_known = driver_state::has_display_reference(driver);
        if !tracks {
            return if is_known { get(self.whole) } else { get(&self.rest.or_none()) };
        }
        // A driver that has the extension may still refuse the value on some of its platforms.
        let better = [is_known.then(|| self.whole.clone()), self.rest.with_a_repetition()];
        for list in better.iter().flatten() {
            if let Ok(display) = thread::quietly(|| get(list))
                && !display.is_null()
            {
                return Ok(display);
            }
        }
        get(&self.rest)
    }
}
