//! The kernel's syncs: descriptors that become ready, and points on DRM timelines.

use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};

use baton_khronos::baton::{self as raw, SYNC_KERNEL, SYNC_READABLE_FD, SYNC_WRITABLE_FD};

use crate::attributes::Attributes;
use crate::{Display, EglSync, Error, Result};

/// What a [kernel sync](Display::kernel) waits for. Baton duplicates the descriptors, so yours can
/// be closed once the call has returned.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum KernelEvent<'a> {
    /// The descriptor is readable: a sync_file has signaled, a dma-buf's writers have finished, a
    /// V4L2 capture queue has a frame, or a pidfd's process has ended. Baton reads nothing.
    Readable(BorrowedFd<'a>),
    /// The descriptor is writable: all users of a dma-buf have finished, or a V4L2 output queue has
    /// a buffer to give back.
    Writable(BorrowedFd<'a>),
    /// The point has signaled. Its work need not have been submitted yet.
    Reached(DrmPoint<'a>),
}

/// A point on a DRM timeline syncobj, as in Wayland's explicit sync.
#[derive(Clone, Copy, Debug)]
pub struct DrmPoint<'a> {
    /// A DRM device with timeline syncobjs.
    pub device: BorrowedFd<'a>,
    /// The syncobj, as `drmSyncobjHandleToFD` exports it.
    pub syncobj: BorrowedFd<'a>,
    /// The place on the timeline.
    pub value: u64,
}

impl DrmPoint<'_> {
    fn to_raw(self) -> raw::DrmPoint {
        let Self { device, syncobj, value } = self;
        raw::DrmPoint { device: device.as_raw_fd(), syncobj: syncobj.as_raw_fd(), value }
    }
}

impl KernelEvent<'_> {
    fn with_attributes<T>(self, call: impl FnOnce(&Attributes) -> T) -> T {
        match self {
            Self::Readable(fd) => call(&Attributes::descriptor(SYNC_READABLE_FD, fd)),
            Self::Writable(fd) => call(&Attributes::descriptor(SYNC_WRITABLE_FD, fd)),
            Self::Reached(point) => call(&Attributes::drm_point(&point.to_raw())),
        }
    }
}

impl Display {
    /// Makes a sync that signals at `event`, and stays signaled until it is
    /// [re-armed](EglSync::rearm). A fence that ends in an error makes it
    /// [lost](Error::Lost), as does `POLLERR`.
    ///
    /// # Errors
    /// `EGL_BAD_ATTRIBUTE` for the wrong kind of descriptor, and `EGL_BAD_MATCH` for a device
    /// without timeline syncobjs.
    pub fn kernel(&self, event: KernelEvent<'_>) -> Result<EglSync> {
        event.with_attributes(|attributes| self.create(SYNC_KERNEL, attributes))
    }
}

impl EglSync {
    /// [Re-arms](Self::rearm) a signaled kernel sync for another event.
    pub fn rearm_for(&self, event: KernelEvent<'_>) -> Result<()> {
        event.with_attributes(|attributes| self.rearm_with(attributes))
    }

    /// Has `point` signaled when this sync is, whatever its type. It does not wait for that.
    ///
    /// A [kernel fence](Self::sync_file) is passed along, with any error that is still to come.
    /// Without one, whatever releases a waiter signals the point: also a failure, and dropping any
    /// sync but a fence.
    ///
    /// # Errors
    /// As for [`Display::kernel`].
    pub fn forward_to(&self, point: DrmPoint<'_>) -> Result<()> {
        let too_old = || Error::Library("this Baton is too old for DRM points".into());
        let signal = self.handle.display.library.signal_drm_point.ok_or_else(too_old)?;
        // SAFETY: Baton checks both handles, and the point and its descriptors outlive the call.
        self.handle.call(|_, display, sync| unsafe { signal(display, sync, &point.to_raw()) })
    }

    /// The sync's kernel fence as a sync_file, for KMS, Vulkan or another process.
    ///
    /// # Errors
    /// `EGL_BAD_PARAMETER` if the sync has none now. A sync of a sync_file, a dma-buf or a submitted
    /// point has one, and so has a flushed native fence.
    pub fn sync_file(&self) -> Result<OwnedFd> {
        let (library, display) = (self.handle.display.library, self.handle.display.as_raw());
        // SAFETY: Baton checks both handles, and the descriptor that it returns is new.
        unsafe { library.check_descriptor((library.sync_file)(display, self.as_raw())) }
    }
}
