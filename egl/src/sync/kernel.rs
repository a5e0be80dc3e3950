//! Passing kernel fences along: from any sync that has one, to a context, a DRM syncobj or a descriptor.

use std::os::fd::{AsFd, AsRawFd, IntoRawFd};
use std::sync::{Arc, OnceLock};

use baton_kernel::{Courier, KernelSource, Point, Refusal, SyncFile};
use baton_khronos::baton::{self, DrmPoint};
use baton_khronos::egl::{self, types::*};
use baton_timeline::Timeline;

use super::driver_sync::DriverSync;
use super::fence::Fence;
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::state::current;
use crate::state::session::SessionData;

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Wrong(message) => Self::new(egl::BAD_ATTRIBUTE, message),
            Refusal::Unsupported(message) => Self::new(egl::BAD_MATCH, message),
            Refusal::NoRoom => Self::NO_ROOM,
        }
    }
}

pub fn open_point(point: &DrmPoint) -> Result<Point> {
    Ok(Point::open(point.device, point.syncobj, point.value)?)
}

/// The kernel's source of a kernel sync, or of a native fence whose descriptor is at hand.
pub fn source_of(timeline: &Timeline) -> Option<Arc<KernelSource>> {
    match timeline.kind() {
        baton::SYNC_KERNEL => timeline.source(),
        egl::SYNC_NATIVE_FENCE_ANDROID => timeline.source::<Fence>()?.in_kernel(),
        _ => None,
    }
}

/// The fence behind a kernel sync, if it has one by now.
pub fn fence_of(timeline: &Timeline) -> Option<Arc<SyncFile>> {
    timeline.source::<KernelSource>()?.fence()
}

/// Has `point` signaled with the timeline's next signal; now, if it is signaled.
pub fn signal_point(timeline: &Timeline, point: Point) -> Result<()> {
    let seen = timeline.value();
    let native_fence = || match timeline.kind() {
        egl::SYNC_NATIVE_FENCE_ANDROID => timeline.source::<Fence>()?.export()?.fence(),
        _ => None,
    };
    if timeline.outcome(seen).is_none()
        && let Some(fence) = fence_of(timeline).or_else(native_fence)
    {
        return point.submit(&fence).map_err(|_| Error::NO_ROOM);
    }
    point.signal_after(timeline, seen);
    Ok(())
}

/// Makes the current context wait for the pending fence of a kernel sync, if its driver can.
pub fn wait_in_driver(timeline: &Timeline) -> bool {
    let import = || {
        let fence = fence_of(timeline).filter(|_| !timeline.is_signaled())?;
        let session = current::record()?.session.clone();
        if !session.driver_has("EGL_ANDROID_native_fence_sync") {
            return None;
        }
        let copy = fence.as_fd().try_clone_to_owned().ok()?;
        let list = Attribs::one(egl::SYNC_NATIVE_FENCE_FD_ANDROID, copy.as_raw_fd() as EGLAttrib);
        let sync = DriverSync::create(&session, egl::SYNC_NATIVE_FENCE_ANDROID, &list).ok()?;
        // The driver has taken it over.
        let _ = copy.into_raw_fd();
        Some(sync)
    };
    import().is_some_and(|sync| timeline.wait_elsewhere(|| sync.server_wait(0)))
}

/// It ends with the session, which so releases the descriptors that still wait.
#[derive(Default)]
struct SessionCourier(OnceLock<Option<Courier>>);

impl SessionData for SessionCourier {}

/// Leaves the descriptor of a native fence that has just been destroyed to the kernel.
pub fn leave_descriptor(timeline: &Timeline) {
    baton_events::hand_over_descriptor(timeline, |eventfd| {
        let carry = || {
            let source = timeline.source::<Fence>()?;
            let fence = source.in_kernel()?.fence()?;
            let courier = source.sync.session.data::<SessionCourier>();
            courier.0.get_or_init(|| Courier::new().ok()).as_ref()?.carry(&fence, eventfd).ok()
        };
        carry().is_some()
    });
}
