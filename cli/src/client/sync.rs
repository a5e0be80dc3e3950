//! EGL syncs, through the KHR entry points, which drivers older than EGL 1.5 have too.

use std::os::fd::{FromRawFd, OwnedFd};
use std::ptr;

use baton_khronos::baton::{ClientWaitSyncs, DupSyncFd};
use baton_khronos::egl::{self, types::*};

use super::Display;
use crate::failure::{Failure, Outcome, require};

/// The flag of a client wait.
pub const FLUSH: EGLint = egl::SYNC_FLUSH_COMMANDS_BIT as EGLint;

#[derive(Clone, Copy)]
pub struct EglSync {
    pub display: Display,
    pub handle: EGLSync,
}

// SAFETY: EGL's handles are valid in every thread.
unsafe impl Send for EglSync {}
// SAFETY: as above.
unsafe impl Sync for EglSync {}

impl Display {
    /// The display must have EGL_KHR_reusable_sync.
    #[inline]
    pub fn reusable(self) -> Outcome<EglSync> {
        self.create(egl::SYNC_REUSABLE_KHR)
    }

    /// The display must have EGL_KHR_fence_sync.
    #[inline]
    pub fn fence(self) -> Outcome<EglSync> {
        self.create(egl::SYNC_FENCE_KHR)
    }

    #[inline]
    fn create(self, kind: EGLenum) -> Outcome<EglSync> {
        // SAFETY: there need be no attributes.
        let handle = unsafe { self.library.egl.CreateSyncKHR(self.handle, kind, ptr::null()) };
        self.created("eglCreateSyncKHR", handle)
    }

    /// # Safety
    /// `value` must be what the attribute `name` calls for.
    pub unsafe fn sync_from(self, kind: EGLenum, name: EGLenum, value: isize) -> Outcome<EglSync> {
        let attributes = [name as EGLAttrib, value, egl::NONE as EGLAttrib];
        // SAFETY: the list is terminated, and the caller vouches for the value.
        let handle = unsafe { self.library.egl.CreateSync(self.handle, kind, attributes.as_ptr()) };
        self.created("eglCreateSync", handle)
    }

    /// Waits without a timeout, and returns the index of the sync that has signaled.
    pub fn wait_for_any(self, syncs: &[EGLSync]) -> Outcome<usize> {
        let (name, count, mut index) = ("eglClientWaitSyncsBATON", syncs.len() as EGLint, 0);
        // SAFETY: this is the function's type, and the count is the list's.
        let status = unsafe {
            let wait = self.library.function::<ClientWaitSyncs>(name)?;
            wait(self.handle, count, syncs.as_ptr(), 0, egl::FOREVER, &mut index)
        };
        self.library.done(name, (status as EGLenum == egl::CONDITION_SATISFIED).into())?;
        Ok(index as usize)
    }

    #[inline]
    fn created(self, call: &str, handle: EGLSync) -> Outcome<EglSync> {
        self.library.done(call, (!handle.is_null()).into())?;
        Ok(EglSync { display: self, handle })
    }
}

impl EglSync {
    #[inline]
    fn set(self, mode: EGLenum) -> Outcome {
        let Display { library, handle } = self.display;
        // SAFETY: EGL checks the arguments.
        let result = unsafe { library.egl.SignalSyncKHR(handle, self.handle, mode) };
        library.done("eglSignalSyncKHR", result)
    }

    #[inline]
    pub fn signal(self) -> Outcome {
        self.set(egl::SIGNALED_KHR)
    }

    #[inline]
    pub fn unsignal(self) -> Outcome {
        self.set(egl::UNSIGNALED_KHR)
    }

    /// Whether the sync signaled within `timeout` nanoseconds.
    #[inline]
    pub fn wait_with(self, flags: EGLint, timeout: u64) -> Outcome<bool> {
        let Display { library, handle } = self.display;
        // SAFETY: EGL checks the arguments.
        let result = unsafe { library.egl.ClientWaitSyncKHR(handle, self.handle, flags, timeout) };
        match result as EGLenum {
            egl::CONDITION_SATISFIED_KHR => Ok(true),
            egl::TIMEOUT_EXPIRED_KHR => Ok(false),
            _ => Err(Failure::Wrong(library.describe_error("eglClientWaitSyncKHR"))),
        }
    }

    /// A wait that must end with the sync signaled.
    #[inline]
    pub fn wait(self, timeout: u64) -> Outcome {
        require(self.wait_with(0, timeout)?, "a wait times out although the sync was signaled")
    }

    /// Has the current context wait. The display must have EGL_KHR_wait_sync.
    #[inline]
    pub fn server_wait(self) -> Outcome {
        let Display { library, handle } = self.display;
        // SAFETY: EGL checks the arguments.
        let result = unsafe { library.egl.WaitSyncKHR(handle, self.handle, 0) };
        library.done("eglWaitSyncKHR", result as EGLBoolean)
    }

    /// A wait that must time out.
    #[inline]
    pub fn time_out(self, timeout: u64) -> Outcome {
        require(!self.wait_with(0, timeout)?, "a wait succeeds although nothing was signaled")
    }

    #[inline]
    pub fn expect_status(self, expected: EGLenum) -> Outcome {
        let (Display { library, handle }, mut status) = (self.display, 0);
        let name = egl::SYNC_STATUS_KHR as EGLint;
        // SAFETY: the pointer is valid.
        let result =
            unsafe { library.egl.GetSyncAttribKHR(handle, self.handle, name, &mut status) };
        library.done("eglGetSyncAttribKHR", result)?;
        require(status as EGLenum == expected, "eglGetSyncAttribKHR gives the wrong status")
    }

    #[inline]
    pub fn destroy(self) -> Outcome {
        let Display { library, handle } = self.display;
        // SAFETY: EGL checks the arguments.
        library
            .done("eglDestroySyncKHR", unsafe { library.egl.DestroySyncKHR(handle, self.handle) })
    }

    /// The descriptor that becomes readable at each signal.
    pub fn descriptor(self) -> Outcome<OwnedFd> {
        self.open("EGL_BATON_sync_fd", "eglDupSyncFDBATON")
    }

    /// The descriptor that another process imports.
    pub fn export(self) -> Outcome<OwnedFd> {
        self.open("EGL_BATON_shared_sync", "eglExportSyncBATON")
    }

    fn open(self, extension: &str, function: &str) -> Outcome<OwnedFd> {
        let Display { library, handle } = self.display.with(extension)?;
        // SAFETY: both functions have this type.
        let descriptor = unsafe { library.function::<DupSyncFd>(function)?(handle, self.handle) };
        library.done(function, (descriptor >= 0).into())?;
        // SAFETY: the descriptor is new, and the caller's.
        Ok(unsafe { OwnedFd::from_raw_fd(descriptor) })
    }
}
