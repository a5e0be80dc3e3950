//! The sync functions of extensions.

use std::os::fd::{FromRawFd, OwnedFd};

use crate::baton::{ClientWaitSyncs, DupSyncFd};
use crate::egl::types::{EGLenum, EGLint};
use crate::{Display, EglResult, EglSync, checked, egl, function};

impl Display {
    /// `eglClientWaitSyncsBATON`: the status, and the index if one was written.
    pub fn wait_multiple(
        self,
        syncs: &[EglSync],
        flags: EGLint,
        timeout: u64,
    ) -> EglResult<(EGLenum, Option<usize>)> {
        let wait: ClientWaitSyncs = function("eglClientWaitSyncsBATON");
        let (list, mut index) = (Vec::from_iter(syncs.iter().map(|sync| sync.raw())), -1);
        // SAFETY: the count is the list's, and the other pointer is to a local.
        let status =
            unsafe { wait(self.raw(), list.len() as _, list.as_ptr(), flags, timeout, &mut index) };
        Ok((checked(status)? as EGLenum, index.try_into().ok()))
    }
}

impl EglSync {
    /// `eglUnsignalSyncEXT` with no attributes.
    pub fn reuse(self) -> EglResult<()> {
        // SAFETY: EGL checks the handles.
        checked(unsafe { egl().UnsignalSyncEXT(self.display.raw(), self.raw(), std::ptr::null()) })
            .map(drop)
    }

    /// `eglClientSignalSyncEXT` with no attributes.
    pub fn client_signal(self) -> EglResult<()> {
        let (display, none) = (self.display.raw(), std::ptr::null());
        // SAFETY: EGL checks the handles.
        checked(unsafe { egl().ClientSignalSyncEXT(display, self.raw(), none) }).map(drop)
    }

    /// `eglDupSyncFDBATON`.
    pub fn descriptor(self) -> EglResult<OwnedFd> {
        self.descriptor_from("eglDupSyncFDBATON")
    }

    /// `eglExportSyncBATON`.
    pub fn export(self) -> EglResult<OwnedFd> {
        self.descriptor_from("eglExportSyncBATON")
    }

    fn descriptor_from(self, name: &str) -> EglResult<OwnedFd> {
        // SAFETY: both functions have this type, and EGL checks the handles.
        let number = unsafe { function::<DupSyncFd>(name)(self.display.raw(), self.raw()) };
        // SAFETY: anything but -1 is a new descriptor, which the caller owns.
        checked(number + 1).map(|_| unsafe { OwnedFd::from_raw_fd(number) })
    }
}
