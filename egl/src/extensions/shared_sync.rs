//! EGL_BATON_shared_sync.

use std::os::fd::{BorrowedFd, IntoRawFd, RawFd};

use baton_khronos::egl::{self, types::*};
use baton_timeline::shared::{self, ExportError, OpenError};
use baton_timeline::{Timeline, cores};

use super::Extension;
use crate::call::entry_or;
use crate::debug::Subject;
use crate::display::Display;
use crate::error::{Error, Result};
use crate::sync;

pub const EXTENSION: Extension = Extension {
    functions: functions![eglExportSyncBATON],
    ..Extension::named("EGL_BATON_shared_sync")
};

const QUEUE_SIGNALS: Error = Error::new(egl::BAD_ACCESS, "a Vulkan queue signals this sync");

extern "C" fn eglExportSyncBATON(dpy: EGLDisplay, sync: EGLSync) -> EGLint {
    entry_or(-1, "eglExportSyncBATON", Subject::Sync(dpy, sync), || {
        let timeline = sync::find(dpy, sync)?;
        if timeline.kind() != egl::SYNC_REUSABLE_KHR {
            return Err(Error::new(egl::BAD_MATCH, "only a reusable sync can be exported"));
        }
        shared::export(&timeline).map(IntoRawFd::into_raw_fd).map_err(|error| match error {
            // Another thread may have destroyed it meanwhile.
            ExportError::Refused => sync::find(dpy, sync).err().unwrap_or(QUEUE_SIGNALS),
            ExportError::Failed => Error::new(egl::CONTEXT_LOST, "waits on this sync fail"),
            ExportError::NoRoom => Error::NO_ROOM,
        })
    })
}

/// Makes a reusable sync from a descriptor that `eglExportSyncBATON` returned.
pub fn import(display: &'static Display, descriptor: isize) -> Result<Timeline> {
    let refusal = Error::new(egl::BAD_ATTRIBUTE, "not the descriptor of an exported sync");
    let timeline = open_descriptor(descriptor, refusal, |descriptor| {
        shared::import(descriptor, display.owner(), egl::SYNC_REUSABLE_KHR)
    })?;
    cores::open();
    Ok(timeline)
}

/// Opens a shared page from a number that the application says is its descriptor.
pub(super) fn open_descriptor<T>(
    number: isize,
    refusal: Error,
    open: impl FnOnce(BorrowedFd) -> std::result::Result<T, OpenError>,
) -> Result<T> {
    let number = RawFd::try_from(number).ok().filter(|&number| number >= 0).ok_or(refusal)?;
    // SAFETY: the application keeps it open during the call. If it is not open, the first system
    // call on it fails.
    open(unsafe { BorrowedFd::borrow_raw(number) }).map_err(|error| match error {
        OpenError::WrongKind => refusal,
        OpenError::NoRoom => Error::NO_ROOM,
    })
}
