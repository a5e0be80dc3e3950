//! EGL_BATON_kernel_sync.

use baton_khronos::baton::DrmPoint;
use baton_khronos::egl::{self, types::*};

use super::extension::Extension;
use crate::base::error::Error;
use crate::call::entry;
use crate::debug::Object;
use crate::sync::{self, kernel};

pub const EXTENSION: Extension = Extension {
    functions: functions![eglSignalDrmPointBATON],
    ..Extension::named("EGL_BATON_kernel_sync")
};

unsafe extern "C" fn eglSignalDrmPointBATON(
    dpy: EGLDisplay,
    sync: EGLSync,
    point: *const DrmPoint,
) -> EGLBoolean {
    entry("eglSignalDrmPointBATON", Object::Sync(dpy, sync), || {
        let timeline = sync::find(dpy, sync)?;
        // SAFETY: the application vouches for the pointer, if it is not null.
        let point = unsafe { point.as_ref() }.ok_or(Error::NULL_POINTER)?;
        kernel::signal_point(&timeline, kernel::open_point(point)?)?;
        Ok(egl::TRUE)
    })
}
