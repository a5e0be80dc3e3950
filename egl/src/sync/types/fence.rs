//! EGL_KHR_fence_sync and EGL_ANDROID_native_fence_sync.

use baton_khronos::egl::{self, types::*};
use baton_timeline::Timeline;

use super::sync_type::SyncType;
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::state::display::Display;
use crate::sync::fence::{insert, is_plain};

pub const FENCE: SyncType = SyncType {
    token: egl::SYNC_FENCE,
    name: "fence",
    condition: Some(egl::SYNC_PRIOR_COMMANDS_COMPLETE),
    destroy_releases: false,
    takes_pointers: false,
    is_offered: |_| Ok(true),
    create: |display, attribs| create(display, egl::SYNC_FENCE, attribs),
    unsignal,
};

pub const NATIVE_FENCE: SyncType = SyncType {
    token: egl::SYNC_NATIVE_FENCE_ANDROID,
    name: "native fence",
    is_offered: |display| Ok(display.session()?.driver_has("EGL_ANDROID_native_fence_sync")),
    create: |display, attribs| create(display, egl::SYNC_NATIVE_FENCE_ANDROID, attribs),
    ..FENCE
};

fn create(display: &Display, token: EGLenum, attribs: Attribs) -> Result<Timeline> {
    // Baton supplies the status of EGL_EXT_sync_reuse. The rest is for the driver to judge.
    let mut rest = attribs.clone();
    let (signaled, is_plain) = (rest.take_signaled()?, is_plain(token, &rest));
    if !is_plain && attribs.has(egl::SYNC_STATUS) && attribs.has(egl::SYNC_NATIVE_FENCE_FD_ANDROID)
    {
        return Err(Error::new(egl::BAD_ATTRIBUTE, "a descriptor has a status of its own"));
    }
    let source = match (signaled, is_plain) {
        (true, true) => None,
        (true, false) => insert("eglCreateSync", display, token, &attribs)?,
        (false, _) => insert("eglCreateSync", display, token, &rest)?,
    };
    match source {
        Some(source) => Timeline::with_source(display.owner(), token, source),
        None => Timeline::new(display.owner(), token, true),
    }
    .ok_or(Error::NO_ROOM)
}

fn unsignal(display: &Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    // The driver is about to take the list for that of a new fence, which may have a status.
    if attribs.has(egl::SYNC_STATUS) {
        return Err(Error::BAD_ATTRIBUTE);
    }
    if !timeline.is_signaled() {
        return Err(Error::UNSIGNALED);
    }
    let source = insert("eglUnsignalSyncEXT", display, timeline.kind(), &attribs)?;
    let has_completed = source.is_none();
    timeline.rearm(source).map_err(|_| Error::UNSIGNALED)?;
    if has_completed {
        timeline.set(true);
    }
    Ok(())
}
