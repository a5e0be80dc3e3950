//! Extension functions of the driver's that need a word from Baton on the way: those that take or
//! make a sync, and those that programs link against on boards.

use std::ffi::c_void;
use std::os::fd::{AsFd, IntoRawFd};
use std::sync::Arc;

use baton_khronos::baton;
use baton_khronos::egl::{self, types::*};
use baton_timeline::Timeline;

use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::call::{Function, entry, entry_or};
use crate::debug::Object;
use crate::state::display;
use crate::state::forward::forward;
use crate::sync::driver_sync::DriverSync;
use crate::sync::fence::{self, Fence};
use crate::sync::{self, Found, foreign, kernel};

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

#[unsafe(no_mangle)]
extern "C" fn eglDupNativeFenceFDANDROID(dpy: EGLDisplay, sync: EGLSync) -> EGLint {
    entry_or(-1, "eglDupNativeFenceFDANDROID", Object::Sync(dpy, sync), || {
        const NO_FENCE: Error = Error::new(egl::BAD_PARAMETER, "the sync has no kernel fence now");
        let own = match sync::look_up(dpy, sync)? {
            Found::Own(timeline) if timeline.kind() == baton::SYNC_KERNEL => {
                let copy =
                    kernel::fence_of(&timeline).ok_or(NO_FENCE)?.as_fd().try_clone_to_owned();
                return Ok(copy.map_err(|_| Error::NO_ROOM)?.into_raw_fd());
            }
            // EGL_EXT_sync_reuse: one that was made signaled has no fence until it is unsignaled.
            Found::Own(timeline) => Some(timeline.source::<Fence>().ok_or(NO_FENCE)?),
            Found::Foreign(_) => None,
        };
        let handle = own.as_ref().map_or(sync, |own| own.sync.handle());
        let descriptor = forward(display::find(dpy)?.driver, |egl| {
            // SAFETY: the driver checks both handles.
            let descriptor = unsafe { egl.eglDupNativeFenceFDANDROID?(dpy, handle) };
            Some((descriptor >= 0).then_some(descriptor))
        })?;
        if let (Some(own), Some(_)) = (own, descriptor) {
            own.native.set_at_hand();
        }
        Ok(descriptor.unwrap_or(egl::NO_NATIVE_FENCE_FD_ANDROID))
    })
}

/// The timeline for the optional sync of EGL_NV_stream_consumer_eglimage, which must be one that the
/// driver signals. `None` leaves the handle to the driver.
fn stream_fence(dpy: EGLDisplay, sync: EGLSync) -> Result<Option<Timeline>> {
    if sync.is_null() {
        return Ok(None);
    }
    match sync::look_up(dpy, sync)? {
        Found::Own(timeline) => match timeline.kind() {
            egl::SYNC_FENCE | egl::SYNC_NATIVE_FENCE_ANDROID => Ok(Some(timeline)),
            _ => Err(Error::new(egl::BAD_ACCESS, "not a fence")),
        },
        Found::Foreign(foreign) => Ok(foreign.timeline()),
    }
}

unsafe extern "C" fn eglStreamAcquireImageNV(
    dpy: EGLDisplay,
    stream: EGLStreamKHR,
    image: *mut EGLImage,
    sync: EGLSync,
) -> EGLBoolean {
    entry("eglStreamAcquireImageNV", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        let mut target = None;
        if let Some(timeline) = stream_fence(dpy, sync)? {
            let sync = match fence::driver_sync(&timeline) {
                Some(sync) => sync,
                // A fence that was made signaled has nothing in the driver yet.
                None => {
                    let status = Attribs::one(egl::SYNC_STATUS, egl::SIGNALED as EGLAttrib);
                    Arc::new(DriverSync::create(&display.session()?, timeline.kind(), &status)?)
                }
            };
            target = Some((sync, timeline));
        }
        let handle = target.as_ref().map_or(sync, |(sync, _)| sync.handle());
        let acquired = forward(display.driver, |egl| {
            // SAFETY: the application vouches for the other arguments.
            Some(unsafe { egl.eglStreamAcquireImageNV?(dpy, stream, image, handle) })
        })?;
        // The driver has put the producer's fence into the sync.
        if let Some((sync, timeline)) = target.filter(|_| acquired != egl::FALSE) {
            fence::start_over(&timeline, sync);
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
    entry("eglStreamReleaseImageNV", Object::Display(dpy), || {
        let driver = display::find(dpy)?.driver;
        // A fence with nothing in the driver is signaled, and as good as none.
        let fence = stream_fence(dpy, sync)?.as_ref().map(fence::driver_sync);
        let handle = match &fence {
            Some(Some(fence)) => fence.handle(),
            Some(None) => egl::NO_SYNC,
            None => sync,
        };
        forward(driver, |egl| {
            // SAFETY: the application vouches for the other arguments.
            Some(unsafe { egl.eglStreamReleaseImageNV?(dpy, stream, image, handle) })
        })
    })
}

unsafe extern "C" fn eglCreateStreamSyncNV(
    dpy: EGLDisplay,
    stream: EGLStreamKHR,
    sync_type: EGLenum,
    attrib_list: *const EGLint,
) -> EGLSync {
    entry("eglCreateStreamSyncNV", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        let session = display.session_in_driver()?;
        let sync = forward(session.driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglCreateStreamSyncNV?(dpy, stream, sync_type, attrib_list) })
        })?;
        if sync.is_null() {
            Ok(sync)
        } else {
            foreign::adopt(display, DriverSync::adopt(&session, Form::Extension, sync), sync_type)
        }
    })
}
