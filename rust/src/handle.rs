//! A sync's handle and the calls on it, without ownership.

use std::ffi::c_void;
use std::os::fd::OwnedFd;
use std::time::Duration;

use baton_khronos::egl::{self, types::*};

use crate::library::Library;
use crate::{Display, Result};

pub(crate) const FLUSH: EGLint = egl::SYNC_FLUSH_COMMANDS_BIT as EGLint;

/// An EGL timeout. Beyond 584 years it is for ever.
pub(crate) fn nanoseconds(timeout: Duration) -> EGLTime {
    timeout.as_nanos().try_into().unwrap_or(egl::FOREVER)
}

/// It may outlive the sync, since Baton checks it at each call.
#[derive(Clone)]
pub(crate) struct Handle {
    pub display: Display,
    sync: usize,
}

impl Handle {
    pub fn new(display: &Display, sync: EGLSync) -> Self {
        Self { display: display.clone(), sync: sync as usize }
    }

    pub fn as_raw(&self) -> *mut c_void {
        self.sync as *mut c_void
    }

    pub fn wait(&self, flags: EGLint, timeout: Duration) -> Result<()> {
        let (library, display) = (self.display.library, self.display.as_raw());
        // SAFETY: Baton checks both handles.
        library.check_wait(unsafe {
            library.egl.ClientWaitSync(display, self.as_raw(), flags, nanoseconds(timeout))
        })
    }

    pub fn descriptor(&self) -> Result<OwnedFd> {
        let (library, display) = (self.display.library, self.display.as_raw());
        // SAFETY: Baton checks both handles, and the descriptor that it returns is new.
        unsafe { library.check_descriptor((library.descriptor)(display, self.as_raw())) }
    }

    pub fn attribute(&self, name: EGLenum) -> Result<EGLAttrib> {
        let (name, mut value) = (name as EGLint, 0);
        // SAFETY: Baton checks both handles, and `value` is a local.
        self.call(|library, display, sync| unsafe {
            library.egl.GetSyncAttrib(display, sync, name, &mut value)
        })?;
        Ok(value)
    }

    pub fn has_type(&self, kind: EGLenum) -> bool {
        self.attribute(egl::SYNC_TYPE) == Ok(kind as EGLAttrib)
    }

    pub fn call(
        &self,
        call: impl FnOnce(&Library, EGLDisplay, EGLSync) -> EGLBoolean,
    ) -> Result<()> {
        let library = self.display.library;
        library.check(call(library, self.display.as_raw(), self.as_raw())).map(drop)
    }
}
