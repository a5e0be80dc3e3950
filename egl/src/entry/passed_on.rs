//! Extension functions of the driver's that need a word from Baton on the way: those that take or
//! make a sync, and those that programs link against on boards.

use std::ffi::c_void;

use baton_driver::Functions;
use baton_khronos::egl::{self, types::*};

use crate::call::{Function, entry, entry_or, forward};
use crate::debug::Subject;
use crate::display;
use crate::error::{Error, Result};
use crate::sync::driver_sync::DriverSync;
use crate::sync::{self, fence, foreign};

pub const IF_IN_DRIVER: &[Function] = functions![
    eglBindWaylandDisplayWL,
    eglCreateStreamSyncNV,
    eglDupNativeFenceFDANDROID,
    eglLockSurfaceKHR,
    eglQueryDmaBufFormatsEXT,
    eglQueryDmaBufModifiersEXT,
    eglQuerySurface64KHR,
    eglQueryWaylandBufferWL,
    eglSetDamageRegionKHR,
    eglStreamAcquireImageNV,
    eglStreamReleaseImageNV,
    eglUnbindWaylandDisplayWL,
    eglUnlockSurfaceKHR,
];

forwarded! {
    eglBindWaylandDisplayWL(display: *const c_void) -> EGLBoolean;
    eglUnbindWaylandDisplayWL(display: *const c_void) -> EGLBoolean;
    eglQueryWaylandBufferWL(buffer: *const c_void, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
    eglLockSurfaceKHR(surface: EGLSurface, attrib_list: *const EGLint) -> EGLBoolean;
    eglUnlockSurfaceKHR(surface: EGLSurface) -> EGLBoolean;
    eglQuerySurface64KHR(surface: EGLSurface, attribute: EGLint, value: *mut EGLAttrib) -> EGLBoolean;
    eglSetDamageRegionKHR(surface: EGLSurface, rects: *const EGLint, n_rects: EGLint) -> EGLBoolean;
    eglQueryDmaBufFormatsEXT(max_formats: EGLint, formats: *mut EGLint, num_formats: *mut EGLint) -> EGLBoolean;
    eglQueryDmaBufModifiersEXT(format: EGLint, max_modifiers: EGLint, modifiers: *mut u64, external_only: *mut EGLBoolean, num_modifiers: *mut EGLint) -> EGLBoolean;
}

/// Forwards a call with the driver's handle in place of `sync`.
fn with_driver_handle<T>(
    dpy: EGLDisplay,
    sync: EGLSync,
    call: impl FnOnce(&Functions, EGLSync) -> Option<T>,
) -> Result<T> {
    let driver = display::find(dpy)?.driver;
    if sync.is_null() {
        return forward(driver, |egl| call(egl, sync));
    }
    let unknown = Error::new(egl::BAD_PARAMETER, "the driver has no object for this sync");
    let sync = fence::driver_sync(&sync::find(dpy, sync)?).ok_or(unknown)?;
    forward(driver, |egl| call(egl, sync.handle()))
}

#[unsafe(no_mangle)]
extern "C" fn eglDupNativeFenceFDANDROID(dpy: EGLDisplay, sync: EGLSync) -> EGLint {
    entry_or(-1, "eglDupNativeFenceFDANDROID", Subject::Sync(dpy, sync), || {
        with_driver_handle(dpy, sync, |egl, sync| {
            // SAFETY: both handles are the driver's.
            Some(unsafe { egl.eglDupNativeFenceFDANDROID?(dpy, sync) })
        })
    })
}

unsafe extern "C" fn eglStreamAcquireImageNV(
    dpy: EGLDisplay,
    stream: EGLStreamKHR,
    image: *mut EGLImage,
    sync: EGLSync,
) -> EGLBoolean {
    entry("eglStreamAcquireImageNV", Subject::Display(dpy), || {
        let acquired = with_driver_handle(dpy, sync, |egl, sync| {
            // SAFETY: the application vouches for the other arguments.
            Some(unsafe { egl.eglStreamAcquireImageNV?(dpy, stream, image, sync) })
        })?;
        // The driver has put the producer's fence into the sync.
        if acquired != egl::FALSE && !sync.is_null() {
            fence::look_again(&sync::find(dpy, sync)?);
        }
        Ok(acquired)
    })
}

unsafe extern "C" fn eglStreamReleaseImageNV(
    dpy: EGLDisplay,
    stream: EGLStreamKHR,
    image: EGLImage,
    sync: EGLSync,
) -> EGLBoolean {
    entry("eglStreamReleaseImageNV", Subject::Display(dpy), || {
        with_driver_handle(dpy, sync, |egl, sync| {
            // SAFETY: the application vouches for the other arguments.
            Some(unsafe { egl.eglStreamReleaseImageNV?(dpy, stream, image, sync) })
        })
    })
}

unsafe extern "C" fn eglCreateStreamSyncNV(
    dpy: EGLDisplay,
    stream: EGLStreamKHR,
    sync_type: EGLenum,
    attrib_list: *const EGLint,
) -> EGLSync {
    entry("eglCreateStreamSyncNV", Subject::Display(dpy), || {
        let session = display::find_initialized(dpy)?.session()?;
        let sync = forward(session.display.driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglCreateStreamSyncNV?(dpy, stream, sync_type, attrib_list) })
        })?;
        if sync.is_null() {
            Ok(sync)
        } else {
            foreign::adopt(DriverSync::adopt(&session, sync), sync_type)
        }
    })
}
