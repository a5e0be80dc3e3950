//! EGL_BATON_sync_fd.

use std::os::fd::IntoRawFd;

use baton_khronos::egl::types::*;

use super::Extension;
use crate::call::entry_or;
use crate::debug::Subject;
use crate::error::Error;
use crate::sync;

pub const EXTENSION: Extension =
    Extension { functions: functions![eglDupSyncFDBATON], ..Extension::named("EGL_BATON_sync_fd") };

extern "C" fn eglDupSyncFDBATON(dpy: EGLDisplay, sync: EGLSync) -> EGLint {
    entry_or(-1, "eglDupSyncFDBATON", Subject::Sync(dpy, sync), || {
        Ok(sync::find(dpy, sync)?.descriptor().map_err(|_| Error::NO_ROOM)?.into_raw_fd())
    })
}
