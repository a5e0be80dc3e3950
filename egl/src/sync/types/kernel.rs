//! The syncs of EGL_BATON_kernel_sync, which stand for a descriptor or a point on a DRM syncobj.

use std::sync::Arc;

use baton_kernel::{KernelSource, Readiness, duplicate};
use baton_khronos::baton::{self, DrmPoint};
use baton_khronos::egl::{self, types::*};
use baton_timeline::Timeline;

use super::sync_type::SyncType;
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::state::display::Display;
use crate::sync::kernel::open_point;

pub const KERNEL: SyncType = SyncType {
    token: baton::SYNC_KERNEL,
    name: "kernel sync",
    condition: Some(baton::SYNC_KERNEL_READY),
    // A queue, a process or a point may never be ready, and nothing else would call the wait off.
    destroy_releases: true,
    // Only a point is one, and descriptors fit any list.
    takes_pointers: false,
    is_offered: |_| Ok(true),
    create,
    unsignal,
};

const ONE_NEEDED: Error = Error::new(egl::BAD_ATTRIBUTE, "one descriptor or one point is needed");

/// The source for the one attribute in `attribs`.
fn source(attribs: &Attribs) -> Result<Arc<KernelSource>> {
    let &[(name, value)] = attribs.pairs() else {
        return Err(ONE_NEEDED);
    };
    let descriptor = |readiness| {
        Ok(KernelSource::of_descriptor(duplicate(value.try_into().unwrap_or(-1))?, readiness)?)
    };
    match EGLenum::try_from(name) {
        Ok(baton::SYNC_READABLE_FD) => descriptor(Readiness::Readable),
        Ok(baton::SYNC_WRITABLE_FD) => descriptor(Readiness::Writable),
        Ok(baton::SYNC_DRM_POINT) if attribs.form == Form::Extension => Err(Error::NARROW_LIST),
        Ok(baton::SYNC_DRM_POINT) => {
            // SAFETY: the application vouches for the pointer, if it is not null.
            let point = unsafe { (value as *const DrmPoint).as_ref() }.ok_or(ONE_NEEDED)?;
            Ok(KernelSource::of_point(open_point(point)?))
        }
        _ => Err(Error::BAD_ATTRIBUTE),
    }
}

fn create(display: &Display, mut attribs: Attribs) -> Result<Timeline> {
    let timeline = if attribs.take_signaled()? {
        attribs.finish()?;
        Timeline::new(display.owner(), KERNEL.token, true)
    } else {
        Timeline::with_source(display.owner(), KERNEL.token, source(&attribs)?)
    };
    timeline.ok_or(Error::NO_ROOM)
}

fn unsignal(_: &Display, timeline: &Timeline, attribs: Attribs) -> Result<()> {
    let last = timeline.source::<KernelSource>();
    let source = match &last {
        Some(last) if attribs.is_empty() => last.again(),
        _ => source(&attribs)?,
    };
    if let Some(last) = &last {
        source.succeed(last);
    }
    timeline.rearm(Some(source)).map_err(|_| Error::UNSIGNALED)
}
