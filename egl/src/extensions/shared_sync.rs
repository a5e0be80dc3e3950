//! EGL_BATON_shared_sync.

use std::os::fd::{BorrowedFd, RawFd};

use baton_timeline::shared::OpenError;

use super::Extension;
use crate::error::{Error, Result};

pub const EXTENSION: Extension =
    Extension { missing: |_| Some("not implemented"), ..Extension::named("EGL_BATON_shared_sync") };

/// Makes a reusable sync from a descriptor that `eglExportSyncBATON` returned.
pub fn import(
    _display: &'static crate::display::Display,
    _descriptor: isize,
) -> crate::error::Result<baton_timeline::Timeline> {
    Err(crate::error::Error::BAD_ATTRIBUTE)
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
