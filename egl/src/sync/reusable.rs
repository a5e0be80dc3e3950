//! The syncs that applications signal themselves: EGL_KHR_reusable_sync and EGL_EXT_client_sync.

use baton_khronos::egl::types::EGLenum;
use baton_khronos::{baton, egl};
use baton_timeline::{Timeline, cores};

use super::SyncType;
use crate::attribs::Attribs;
use crate::display::Display;
use crate::error::{Error, Result};
use crate::extensions::shared_sync;

pub const REUSABLE: SyncType = SyncType {
    token: egl::SYNC_REUSABLE_KHR,
    condition: None,
    destroy_releases: true,
    create: |display, mut attribs| match attribs.take(baton::SYNC_SHARED_FD) {
        Some(descriptor) => {
            attribs.finish().and_then(|()| shared_sync::import(display, descriptor))
        }
        None => create(display, egl::SYNC_REUSABLE_KHR, attribs),
    },
    unsignal,
};

pub const CLIENT: SyncType = SyncType {
    token: egl::SYNC_CLIENT_EXT,
    condition: Some(egl::SYNC_CLIENT_SIGNAL_EXT),
    // Nothing could signal it once its handle is gone.
    destroy_releases: true,
    create: |display, attribs| create(display, egl::SYNC_CLIENT_EXT, attribs),
    unsignal,
};

#[inline]
fn create(display: &Display, token: EGLenum, mut attribs: Attribs) -> Result<Timeline> {
    let signaled = attribs.take_signaled()?;
    attribs.finish()?;
    cores::open();
    Timeline::new(display.owner(), token, signaled).ok_or(Error::NO_ROOM)
}

fn unsignal(_: &'static Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    attribs.finish()?;
    timeline.rearm(None).map_err(|_| Error::UNSIGNALED)
}
