//! A sync's handle, from its creation to its destruction.

use baton_diagnostics::Look;
use baton_driver::has_extension;
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Timeline, is_handle};

use super::driver_calls::bad_type;
use super::foreign::{self, Foreign};
use super::types::{SyncType, type_of};
use super::{fence, kernel, no_display, server_wait};
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::state::display::{self, Display, NOT_INITIALIZED};
use crate::state::thread;

/// What a sync's handle stands for.
pub enum Found {
    Own(Timeline),
    Foreign(Foreign),
}

/// For the functions that drivers have too.
#[inline]
pub fn look_up(dpy: EGLDisplay, sync: EGLSync) -> Result<Found> {
    match Timeline::find(sync as usize, dpy as usize) {
        Some(timeline) => Ok(Found::Own(timeline)),
        None => look_further(dpy, sync),
    }
}

#[cold]
fn look_further(dpy: EGLDisplay, handle: EGLSync) -> Result<Found> {
    if dpy.is_null() {
        return look_up(no_display::for_sync(handle)?.handle(), handle);
    }
    if is_handle(handle as usize) {
        return display::find_initialized(dpy).and(Err(Error::BAD_SYNC));
    }
    Foreign::new(display::find(dpy)?.session_in_driver()?, handle).map(Found::Foreign)
}

/// The timeline of a sync of any type, for Baton's own extensions.
#[inline]
pub fn find(dpy: EGLDisplay, sync: EGLSync) -> Result<Timeline> {
    match look_up(dpy, sync)? {
        Found::Own(timeline) => Ok(timeline),
        Found::Foreign(foreign) => foreign.take_timeline().ok_or(Error::BAD_SYNC),
    }
}

#[inline]
pub fn create(dpy: EGLDisplay, token: EGLenum, attribs: Attribs) -> Result<EGLSync> {
    let display = display::find_initialized(dpy).or_else(|_| initialized_in_driver(dpy, token))?;
    match type_of(token) {
        Some(sync_type) if token == egl::SYNC_CL_EVENT => {
            create_cl_event(display, sync_type, attribs)
        }
        Some(sync_type) if (sync_type.is_offered)(display)? => {
            create_own(display, sync_type, attribs)
        }
        // A driver may have native fences that it does not list.
        Some(_) if token != egl::SYNC_NATIVE_FENCE_ANDROID => Err(bad_type(attribs.form)),
        _ => foreign::create(display, token, &attribs),
    }
}

/// A display that Baton has not seen initialized, if the driver would make this type of sync on it.
#[cold]
fn initialized_in_driver(dpy: EGLDisplay, token: EGLenum) -> Result<&'static Display> {
    if dpy.is_null() && token != egl::SYNC_REUSABLE_KHR {
        return no_display::for_creation();
    }
    let display = display::find(dpy)?;
    let lists = |name| {
        let list = thread::quietly(|| display.driver.query_string(dpy, egl::EXTENSIONS));
        list.is_some_and(|list| has_extension(&list, name))
    };
    let is_the_drivers = match token {
        egl::SYNC_FENCE | egl::SYNC_NATIVE_FENCE_ANDROID => true,
        egl::SYNC_REUSABLE_KHR => lists("EGL_KHR_reusable_sync"),
        _ => type_of(token).is_none(),
    };
    if is_the_drivers { display.session_in_driver().and(Ok(display)) } else { Err(NOT_INITIALIZED) }
}

#[inline]
fn create_own(display: &Display, sync_type: &SyncType, attribs: Attribs) -> Result<EGLSync> {
    if sync_type.takes_pointers && attribs.form == Form::Extension {
        return Err(Error::NARROW_LIST);
    }
    let timeline = (sync_type.create)(display, attribs)?;
    display.admit(&timeline)?;
    Ok(timeline.handle() as EGLSync)
}

/// A driver that has such syncs may take what Baton cannot: an event of an OpenCL that is inside the
/// driver, or the list of EGL_KHR_cl_event.
#[cold]
fn create_cl_event(display: &Display, sync_type: &SyncType, attribs: Attribs) -> Result<EGLSync> {
    create_own(display, sync_type, attribs.clone()).or_else(|refusal| {
        let session = display.session()?;
        if !session.driver_has("EGL_KHR_cl_event") && !session.driver_has("EGL_KHR_cl_event2") {
            return Err(refusal);
        }
        foreign::create(display, sync_type.token, &attribs).or(Err(refusal))
    })
}

#[inline]
pub fn destroy(timeline: &Timeline) -> Result<()> {
    let destroyed = match type_of(timeline.kind()) {
        Some(sync_type) if !sync_type.destroy_releases => timeline.destroy_deferred(),
        _ if server_wait::outlives_handle(timeline) => timeline.destroy_deferred(),
        _ => timeline.destroy(),
    };
    if destroyed && timeline.kind() == egl::SYNC_NATIVE_FENCE_ANDROID {
        kernel::leave_descriptor(timeline);
    }
    if destroyed { Ok(()) } else { Err(Error::BAD_SYNC) }
}

/// `eglGetSyncAttrib`. A fence may have conditions and attributes that only the driver knows.
pub fn attribute(timeline: &Timeline, attribute: EGLenum) -> Result<EGLAttrib> {
    let value = match attribute {
        egl::SYNC_TYPE => timeline.kind(),
        egl::SYNC_STATUS => {
            let is_signaled = fence::is_signaled(timeline);
            baton_diagnostics::looked_at(timeline, Look::new(is_signaled, 0));
            status_token(is_signaled)
        }
        _ => {
            match (fence::driver_sync(timeline).map(|sync| sync.attribute(attribute)), attribute) {
                (Some(Ok(value)), _) => return Ok(value),
                (_, egl::SYNC_CONDITION) => type_of(timeline.kind())
                    .and_then(|sync_type| sync_type.condition)
                    .ok_or(Error::new(egl::BAD_MATCH, "this type has no condition"))?,
                _ => return Err(Error::BAD_ATTRIBUTE),
            }
        }
    };
    Ok(value as EGLAttrib)
}

#[inline]
pub fn status_token(signaled: bool) -> EGLenum {
    if signaled { egl::SIGNALED } else { egl::UNSIGNALED }
}
