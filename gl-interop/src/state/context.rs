//! The layer's record of a context.

use std::ffi::CStr;
use std::sync::{Arc, Mutex, OnceLock};

use baton_khronos::gl::{self, types::*};

use super::all_contexts;
use super::group::{Group, Groups};
use super::messages::Messages;
use super::pending::Pending;
use super::profile::{Profile, Version};
use crate::base::driver::Driver;
use crate::base::error::{Error, Result};
use crate::base::host::Host;

/// The layer's record of a context. Only the entry points use it, and so only while it is current.
pub struct Context {
    pub(crate) driver: &'static Driver,
    pub(crate) host: Box<dyn Host>,
    pub(crate) group: Arc<Group>,
    pub(crate) errors: Pending,
    pub(crate) messages: Messages,
    /// The whole `GL_EXTENSIONS`, and how many of its bytes are the driver's.
    pub(crate) extension_string: Mutex<Option<(&'static CStr, usize)>>,
    profile: OnceLock<Profile>,
}

impl Context {
    /// A record for a new context, in the share group of `share` or in a new one of `groups`.
    pub fn new(
        driver: &'static Driver,
        host: Box<dyn Host>,
        groups: &Groups,
        share: Option<&Self>,
    ) -> Self {
        all_contexts::note_driver(driver);
        Self {
            driver,
            errors: Pending::new(host.sees_every_call()),
            host,
            group: match share {
                Some(share) => share.group.clone(),
                None => groups.create(),
            },
            messages: Messages::default(),
            extension_string: Mutex::default(),
            profile: OnceLock::new(),
        }
    }

    /// The host's one `T` for the context's share group, made on first use.
    pub fn shared<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        self.group.of_host()
    }

    /// What kind of context this is. The driver is asked on first use.
    #[inline]
    pub(crate) fn profile(&self) -> &Profile {
        self.profile.get().unwrap_or_else(|| self.profile_slow())
    }

    #[cold]
    fn profile_slow(&self) -> &Profile {
        static UNKNOWN: Profile = Profile::UNKNOWN;
        match self.ask_for_profile() {
            Some(profile) => {
                all_contexts::note_profile(&profile);
                self.profile.get_or_init(|| profile)
            }
            None => &UNKNOWN,
        }
    }

    /// Asks only what is legal for the context's version, so that no error or message is left.
    fn ask_for_profile(&self) -> Option<Profile> {
        self.takes_commands().ok()?;
        let version = Version::parse(self.string(gl::VERSION, None)?)?;
        let names: Vec<&[u8]> = if version.counts_extensions() {
            let indices = 0..self.integer(gl::NUM_EXTENSIONS).max(0) as u32;
            let names = indices.filter_map(|index| self.string(gl::EXTENSIONS, Some(index)));
            names.map(CStr::to_bytes).collect()
        } else {
            self.string(gl::EXTENSIONS, None)?.to_bytes().split(|&byte| byte == b' ').collect()
        };
        Some(Profile::new(version, &names))
    }

    /// The extensions that follow the driver's in the context's list.
    pub(crate) fn added_extensions(&self) -> &[&'static CStr] {
        self.profile().added(&*self.host)
    }

    /// Clears the driver's error flags, and returns them.
    pub(crate) fn take_driver_errors(&self) -> Vec<GLenum> {
        /// There are no more codes than this, and a lost context may never run out of errors.
        const MOST: usize = 8;
        // SAFETY: the context is current.
        let codes = std::iter::repeat_with(|| unsafe { self.driver.glGetError() });
        codes.take(MOST).take_while(|&code| code != gl::NO_ERROR).collect()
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
    fn string(&self, name: GLenum, index: Option<u32>) -> Option<&CStr> {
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
