//! EGL_BATON_frame_sync.

use std::sync::Arc;

use baton_khronos::{baton, egl};
use baton_timeline::Timeline;

use super::Extension;
use crate::attribs::Attribs;
use crate::display::Display;
use crate::error::{Error, Result};
use crate::sync::SyncType;
use crate::window::{self, Surface};

pub const EXTENSION: Extension = Extension {
    sync_type: Some(&FRAME),
    missing: |session| {
        let reason = "needs the application's own Wayland display, or an X server with Present";
        (!window::has_frames(session)).then_some(reason)
    },
    ..Extension::named("EGL_BATON_frame_sync")
};

const FRAME: SyncType = SyncType {
    token: baton::SYNC_FRAME,
    condition: Some(baton::SYNC_FRAME_WANTED),
    // The frame of a hidden window may never be wanted.
    destroy_releases: true,
    create,
    unsignal,
};

fn create(display: &'static Display, mut attribs: Attribs) -> Result<Timeline> {
    let handle = attribs.take(baton::SYNC_SURFACE);
    let handle = handle.ok_or(Error::new(egl::BAD_ATTRIBUTE, "a frame sync needs a surface"))?;
    let signaled = attribs.take_signaled()?;
    attribs.finish()?;
    let session = display.session()?;
    let surface = window::find_surface(&session, handle as usize)?;
    let timeline = if signaled {
        Timeline::new(display.owner(), FRAME.token, true)
    } else {
        let frame = window::request_frame(&session, surface)?;
        Timeline::with_source(display.owner(), FRAME.token, frame)
    };
    let timeline = timeline.ok_or(Error::NO_ROOM)?;
    timeline.extra_or(&Arc::new(surface));
    Ok(timeline)
}

fn unsignal(display: &'static Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    attribs.finish()?;
    let surface = timeline.extra::<Surface>().ok_or(Error::BAD_SYNC)?;
    if !timeline.is_signaled() {
        return Err(Error::UNSIGNALED);
    }
    let frame = window::request_frame(&*display.session()?, *surface)?;
    timeline.rearm(Some(frame)).map_err(|_| Error::UNSIGNALED)
}
