//! Displays, which make syncs and wait for several.

use std::ffi::c_void;
use std::os::fd::{AsFd, AsRawFd};
use std::time::Duration;
use std::{fmt, ptr};

use baton_khronos::baton::{SYNC_SHARED_FD, SYNC_WAIT_ALL_BIT};
use baton_khronos::egl::{self, types::*};

use crate::library::Library;
use crate::sync::{FLUSH, nanoseconds};
use crate::{EglSync, Error, Result};

/// An initialized `EGLDisplay`.
///
/// This crate never terminates a display, since EGL shares it with the whole process. If other code
/// does, waiters are released and later calls fail.
#[derive(Clone)]
pub struct Display {
    pub(crate) library: &'static Library,
    handle: usize,
}

impl Display {
    /// Opens a display that needs no window system: the surfaceless one, or else the default.
    pub fn headless() -> Result<Self> {
        let egl = &Library::get()?.egl;
        let platform = egl::PLATFORM_SURFACELESS_MESA;
        // SAFETY: each pointer may be null, and Baton checks the display.
        unsafe {
            let initialized = |display| {
                (egl.Initialize(display, ptr::null_mut(), ptr::null_mut()) == egl::TRUE)
                    .then_some(display)
            };
            initialized(egl.GetPlatformDisplay(platform, ptr::null_mut(), ptr::null()))
                .or_else(|| initialized(egl.GetDisplay(egl::DEFAULT_DISPLAY)))
        }
        .ok_or_else(|| Error::Library("no driver could open a display; see `baton info`".into()))
        .and_then(Self::from_raw)
    }

    /// Adopts an `EGLDisplay` that other code has initialized through Baton.
    ///
    /// The handle is checked and never dereferenced: any other value is an error.
    pub fn from_raw(display: *const c_void) -> Result<Self> {
        let adopted = Self { library: Library::get()?, handle: display as usize };
        if display.is_null() {
            // A query would be answered, about the library.
            return Err(Error::Egl(egl::BAD_DISPLAY));
        }
        // SAFETY: Baton checks the display.
        let version =
            unsafe { adopted.library.egl.QueryString(adopted.as_raw(), egl::VERSION as _) };
        adopted.library.check(version).map(|_| adopted)
    }

    /// The `EGLDisplay`.
    pub fn as_raw(&self) -> *mut c_void {
        self.handle as *mut c_void
    }

    /// Makes an unsignaled sync that any thread can [signal](EglSync::signal) and
    /// [unsignal](EglSync::unsignal).
    pub fn reusable(&self) -> Result<EglSync> {
        self.create(egl::SYNC_REUSABLE_KHR, None)
    }

    /// Makes a sync that signals when the GL commands issued so far have completed, and flushes
    /// them so that any thread can wait for it. A context of this display must be current.
    pub fn fence(&self) -> Result<EglSync> {
        let fence = self.create(egl::SYNC_FENCE, None)?;
        match fence.wait(Duration::ZERO) {
            Ok(()) | Err(Error::TimedOut) => Ok(fence),
            Err(error) => Err(error),
        }
    }

    /// Opens a reusable sync that this or another process has [exported](EglSync::export).
    /// The descriptor can be closed afterwards. Any other kind is refused.
    pub fn import(&self, exported: impl AsFd) -> Result<EglSync> {
        let number = exported.as_fd().as_raw_fd();
        self.create(egl::SYNC_REUSABLE_KHR, Some((SYNC_SHARED_FD, number as EGLAttrib)))
    }

    fn create(&self, kind: EGLenum, attribute: Option<(EGLenum, EGLAttrib)>) -> Result<EglSync> {
        let (name, value) = attribute.unwrap_or((egl::NONE, 0));
        let list = [name as EGLAttrib, value, egl::NONE as EGLAttrib];
        // SAFETY: Baton checks the display, and the list is terminated.
        let sync = unsafe { self.library.egl.CreateSync(self.as_raw(), kind, list.as_ptr()) };
        Ok(EglSync::new(self, self.library.check(sync)?))
    }

    /// Waits for any of 1 to 1,024 syncs of this display, and returns the position of the first
    /// that has signaled. Otherwise it is like [`EglSync::wait`].
    pub fn wait_any<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        timeout: Duration,
    ) -> Result<usize> {
        self.wait(syncs, FLUSH, timeout)
    }

    /// Waits until each of 1 to 1,024 syncs of this display has been signaled, though not
    /// necessarily all at one moment. Otherwise it is like [`EglSync::wait`].
    pub fn wait_all<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        timeout: Duration,
    ) -> Result<()> {
        self.wait(syncs, FLUSH | SYNC_WAIT_ALL_BIT, timeout).map(drop)
    }

    fn wait<'a>(
        &self,
        syncs: impl IntoIterator<Item = &'a EglSync>,
        flags: EGLint,
        timeout: Duration,
    ) -> Result<usize> {
        let handles: Vec<_> = syncs.into_iter().map(|sync| sync.as_raw().cast_const()).collect();
        let count = EGLint::try_from(handles.len()).unwrap_or(EGLint::MAX);
        let (wait, timeout, mut index) = (self.library.wait_many, nanoseconds(timeout), 0);
        // SAFETY: there are at least `count` handles, and `index` is a local.
        let status =
            unsafe { wait(self.as_raw(), count, handles.as_ptr(), flags, timeout, &mut index) };
        self.library.check_wait(status).map(|()| index as usize)
    }
}

impl fmt::Debug for Display {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Display").field(&self.as_raw()).finish()
    }
}
