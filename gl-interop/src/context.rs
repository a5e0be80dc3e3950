//! The layer's record of a context, and which one is current.

use std::cell::Cell;
use std::ffi::CStr;
use std::sync::{Arc, OnceLock};

use baton_khronos::gl::{self, types::*};

use crate::driver::Driver;
use crate::errors::{Error, Result};
use crate::group::{Group, Groups};
use crate::host::Host;
use crate::profile::Profile;
use crate::{debug, errors, preload, queries};

/// The layer's record of a context. Only the entry points use it, and so only while it is current.
pub struct Context {
    pub(crate) driver: &'static Driver,
    pub(crate) host: Box<dyn Host>,
    pub(crate) group: Arc<Group>,
    pub(crate) errors: errors::Pending,
    pub(crate) messages: debug::Messages,
    pub(crate) extension_string: queries::ExtensionString,
    profile: OnceLock<Profile>,
}

thread_local! {
    /// Null, or a counted reference. The host releases it when the thread ends.
    static CURRENT: Cell<*const Context> = const { Cell::new(std::ptr::null()) };
}

/// Tells the layer which context is now current on this thread.
///
/// # Safety
/// The driver's context that `context` stands for must be current until the next call.
pub unsafe fn set_current(context: Option<&Arc<Context>>) {
    if context.is_some() {
        preload::connect();
    }
    let old = CURRENT.replace(context.cloned().map_or(std::ptr::null(), Arc::into_raw));
    if !old.is_null() {
        // SAFETY: it came from `into_raw` above.
        drop(unsafe { Arc::from_raw(old) });
    }
}

/// Runs `body` on the current context, if there is one.
#[inline(always)]
pub(crate) fn with_current<T: Default>(body: impl FnOnce(&Context) -> T) -> T {
    // SAFETY: the thread holds a reference, and cannot change its context during a GL call.
    unsafe { CURRENT.get().as_ref() }.map_or_else(T::default, body)
}

impl Context {
    /// A record for a new context, in the share group of `share` or in a new one of `groups`.
    pub fn new(
        driver: &'static Driver,
        host: Box<dyn Host>,
        groups: &Groups,
        share: Option<&Self>,
    ) -> Self {
        Self {
            driver,
            host,
            group: share.map_or_else(|| groups.create(), |share| share.group.clone()),
            errors: errors::Pending::default(),
            messages: debug::Messages::default(),
            extension_string: queries::ExtensionString::default(),
            profile: OnceLock::new(),
        }
    }

    /// What kind of context this is. The driver is asked on first use.
    #[inline]
    pub(crate) fn profile(&self) -> &Profile {
        self.profile.get().unwrap_or_else(|| self.profile_slow())
    }

    #[cold]
    fn profile_slow(&self) -> &Profile {
        static UNKNOWN: Profile = Profile::UNKNOWN;
        let profile = self.takes_commands().ok().and_then(|()| Profile::of(self));
        profile.map_or(&UNKNOWN, |profile| self.profile.get_or_init(|| profile))
    }

    /// Fails between `glBegin` and `glEnd`, and once the context is lost. Only the driver knows of
    /// either, so it is given a query that any context has, and records the error itself.
    pub(crate) fn takes_commands(&self) -> Result<()> {
        let is_refused = self.driver.has_queries() && self.integer(gl::MAX_TEXTURE_SIZE) == 0;
        if is_refused { Err(&Error::REFUSED) } else { Ok(()) }
    }

    /// The driver's value for `name`, which has only one; 0 if it refuses.
    pub(crate) fn integer(&self, name: GLenum) -> GLint {
        let mut value = 0;
        // SAFETY: the context is current, and there is room for the value.
        unsafe { self.driver.glGetIntegerv(name, &mut value) };
        value
    }

    /// The driver's string for `name`, or its string number `index`.
    pub(crate) fn string(&self, name: GLenum, index: Option<u32>) -> Option<&CStr> {
        // SAFETY: the context is current, and GL returns null or a terminated string.
        unsafe {
            let text = match index {
                Some(index) => self.driver.glGetStringi(name, index),
                None => self.driver.glGetString(name),
            };
            (!text.is_null()).then(|| CStr::from_ptr(text.cast()))
        }
    }
}
