//! Sync objects. Each is a timeline whose kind is its EGL type; this module has what all types share.

pub mod driver_sync;
pub mod fence;
pub mod foreign;
pub mod reusable;

use baton_khronos::baton;
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Deadline, Timeline, Waited};

use crate::attribs::Attribs;
use crate::display::{self, Display};
use crate::error::{Error, Result};
use crate::{current, extensions, thread};

/// What one type of sync does in its own way.
pub struct SyncType {
    pub token: EGLenum,
    /// The value of `EGL_SYNC_CONDITION`, if the type has one.
    pub condition: Option<EGLenum>,
    /// Whether destroying releases waiters as if by a signal. Otherwise they wait on for the event.
    pub destroy_releases: bool,
    /// Makes a timeline of this kind for the display's owner.
    pub create: fn(&'static Display, Attribs) -> Result<Timeline>,
    /// `eglUnsignalSyncEXT`. On an error the sync stays as it was.
    pub unsignal: fn(&'static Display, &Timeline, Attribs) -> Result<()>,
}

/// The type with this token, unless it is one that only the driver knows.
#[inline]
pub fn type_of(token: EGLenum) -> Option<&'static SyncType> {
    let own = [&reusable::REUSABLE, &fence::FENCE, &reusable::CLIENT, &fence::NATIVE_FENCE];
    let added = extensions::DISPLAY.iter().filter_map(|extension| extension.sync_type);
    own.into_iter().chain(added).find(|sync_type| sync_type.token == token)
}

/// The timeline of a sync of any type.
#[inline]
pub fn find(dpy: EGLDisplay, sync: EGLSync) -> Result<Timeline> {
    Timeline::find(sync as usize, dpy as usize).map_or_else(
        || foreign::find(&*display::find_initialized(dpy)?.session()?, sync).ok_or(Error::BAD_SYNC),
        Ok,
    )
}

/// Creates a sync. `bad_type` is the entry point's error for a type that nobody knows.
#[inline]
pub fn create(
    dpy: EGLDisplay,
    token: EGLenum,
    attribs: Attribs,
    bad_type: EGLenum,
) -> Result<EGLSync> {
    let display = display::find_initialized(dpy)?;
    let bad_type = Error::new(bad_type, "not a sync type of this display");
    match type_of(token) {
        Some(sync_type) if is_offered(display, token)? => {
            let timeline = (sync_type.create)(display, attribs)?;
            display.admit(&timeline)?;
            Ok(timeline.handle() as EGLSync)
        }
        Some(_) => Err(bad_type),
        None => foreign::create(&display.session()?, token, &attribs, bad_type),
    }
}

#[inline]
fn is_offered(display: &Display, token: EGLenum) -> Result<bool> {
    Ok(match token {
        egl::SYNC_REUSABLE_KHR | egl::SYNC_CLIENT_EXT | egl::SYNC_FENCE => true,
        egl::SYNC_NATIVE_FENCE_ANDROID => {
            display.session()?.driver_has("EGL_ANDROID_native_fence_sync")
        }
        _ => extensions::offers_sync_type(&display.session()?, token),
    })
}

#[inline]
pub fn destroy(dpy: EGLDisplay, sync: EGLSync) -> Result<()> {
    let timeline = find(dpy, sync)?;
    let destroyed = match type_of(timeline.kind()) {
        Some(sync_type) if sync_type.destroy_releases => timeline.destroy(),
        Some(_) => timeline.destroy_deferred(),
        None => foreign::destroy(&*display::find(dpy)?.session()?, sync),
    };
    if destroyed { Ok(()) } else { Err(Error::BAD_SYNC) }
}

/// `eglClientWaitSync`.
pub fn client_wait(timeline: &Timeline, flags: EGLint, timeout: EGLTime) -> Result<EGLint> {
    let seen = timeline.value();
    status_of(timeline.outcome(seen).unwrap_or_else(|| {
        let deadline = Deadline::from_nanos(timeout);
        flush_if_asked(flags);
        timeline.wait(seen, deadline)
    }))
}

pub fn flush_if_asked(flags: EGLint) {
    if flags & egl::SYNC_FLUSH_COMMANDS_BIT as EGLint != 0 {
        current::flush();
    }
}

/// What a client wait returns.
pub fn status_of(waited: Waited) -> Result<EGLint> {
    match waited {
        Waited::Signaled => Ok(egl::CONDITION_SATISFIED as EGLint),
        Waited::TimedOut => Ok(egl::TIMEOUT_EXPIRED as EGLint),
        Waited::Failed => Err(Error::SYNC_LOST),
    }
}

/// Orders the current context's later commands after the signal. Only a driver's own fence can be
/// waited for in its command stream; for any other sync, the calling thread waits.
pub fn server_wait(timeline: &Timeline) -> Result<()> {
    let current = thread::current().ok_or(Error::NO_CONTEXT)?;
    if fence::wait_in_driver(timeline, current.display) {
        return Ok(());
    }
    // A real server would go on with the earlier commands, and the signal may depend on them.
    client_wait(timeline, egl::SYNC_FLUSH_COMMANDS_BIT as EGLint, egl::FOREVER).map(drop)
}

/// `eglGetSyncAttrib`.
pub fn attribute(timeline: &Timeline, attribute: EGLenum) -> Result<EGLAttrib> {
    let value = match (attribute, type_of(timeline.kind())) {
        (egl::SYNC_TYPE, _) => timeline.kind(),
        (egl::SYNC_STATUS, Some(_)) => status_token(timeline.is_signaled()),
        (_, None) => {
            return fence::driver_sync(timeline).ok_or(Error::BAD_SYNC)?.attribute(attribute);
        }
        (egl::SYNC_CONDITION, Some(sync_type)) => match fence::driver_sync(timeline) {
            // A native fence's condition depends on whether it was made from a descriptor.
            Some(native) if sync_type.token == egl::SYNC_NATIVE_FENCE_ANDROID => {
                return native.attribute(attribute);
            }
            _ => sync_type
                .condition
                .ok_or(Error::new(egl::BAD_MATCH, "this type has no condition"))?,
        },
        _ => return Err(Error::BAD_ATTRIBUTE),
    };
    Ok(value as EGLAttrib)
}

#[inline]
pub fn status_token(signaled: bool) -> EGLenum {
    if signaled { egl::SIGNALED } else { egl::UNSIGNALED }
}

/// Whether the type has attributes that are pointers, which do not fit in an `EGLint`.
#[inline]
pub fn takes_pointers(token: EGLenum) -> bool {
    matches!(token, egl::SYNC_CL_EVENT | baton::SYNC_FRAME | baton::SYNC_VULKAN)
}
