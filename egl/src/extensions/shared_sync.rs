//! EGL_BATON_shared_sync.

use super::Extension;

pub const EXTENSION: Extension =
    Extension { missing: |_| Some("not implemented"), ..Extension::named("EGL_BATON_shared_sync") };

/// Makes a reusable sync from a descriptor that `eglExportSyncBATON` returned.
pub fn import(
    _display: &'static crate::display::Display,
    _descriptor: isize,
) -> crate::error::Result<baton_timeline::Timeline> {
    Err(crate::error::Error::BAD_ATTRIBUTE)
}
