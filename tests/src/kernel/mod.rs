//! The kernel's syncs. [`SwTimeline`], [`DmaBuf`] and [`Syncobj`] need the virtual board.

mod dma_buf;
mod sw_sync;
mod syncobj;

use std::os::fd::{AsFd, AsRawFd, OwnedFd};

pub use dma_buf::{Access, DmaBuf};
pub use sw_sync::SwTimeline;
pub use syncobj::Syncobj;

use crate::baton::{self, DrmPoint, SignalDrmPoint};
use crate::egl::types::{EGLAttrib, EGLenum};
use crate::{Display, EglResult, EglSync, checked, egl, function, returned_descriptor};

/// The attribute for a sync that signals when `descriptor` is readable.
pub fn readable(descriptor: &impl AsFd) -> (EGLenum, EGLAttrib) {
    (baton::SYNC_READABLE_FD, descriptor.as_fd().as_raw_fd() as EGLAttrib)
}

/// The attribute for a sync that signals when `descriptor` is writable.
pub fn writable(descriptor: &impl AsFd) -> (EGLenum, EGLAttrib) {
    (baton::SYNC_WRITABLE_FD, descriptor.as_fd().as_raw_fd() as EGLAttrib)
}

/// The attribute for a sync that signals with `point`.
pub fn at(point: &DrmPoint) -> (EGLenum, EGLAttrib) {
    (baton::SYNC_DRM_POINT, std::ptr::from_ref(point) as EGLAttrib)
}

impl Display {
    /// A new kernel sync, from an attribute of [`readable`], [`writable`] or [`at`].
    #[track_caller]
    pub fn kernel_sync(self, attribute: (EGLenum, EGLAttrib)) -> EglSync {
        self.create_sync(baton::SYNC_KERNEL, &[attribute]).expect("a kernel sync")
    }

    /// A new native fence, which takes over `sync_file`.
    #[track_caller]
    pub fn import_native_fence(self, sync_file: OwnedFd) -> EglSync {
        let number = std::os::fd::IntoRawFd::into_raw_fd(sync_file);
        let list = [(egl::SYNC_NATIVE_FENCE_FD_ANDROID, number as EGLAttrib)];
        self.create_sync(egl::SYNC_NATIVE_FENCE_ANDROID, &list).expect("a native fence")
    }
}

impl EglSync {
    /// `eglSignalDrmPointBATON`.
    pub fn signal_point(self, point: DrmPoint) -> EglResult<()> {
        let signal: SignalDrmPoint = function("eglSignalDrmPointBATON");
        // SAFETY: EGL checks the handles, and the pointer is to a local.
        checked(unsafe { signal(self.display.raw(), self.raw(), &point) }).map(drop)
    }

    /// `eglDupNativeFenceFDANDROID`.
    pub fn sync_file(self) -> EglResult<OwnedFd> {
        // `eglGetProcAddress` has it only if the driver does.
        let export = crate::exported("eglDupNativeFenceFDANDROID");
        let export = if export.is_null() { function("eglDupNativeFenceFDANDROID") } else { export };
        // SAFETY: the function has this type and gives a new descriptor. EGL checks the handles.
        unsafe {
            let export: baton::DupSyncFd = std::mem::transmute(export);
            returned_descriptor(export(self.display.raw(), self.raw()))
        }
    }
}
