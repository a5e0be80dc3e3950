//! Syncs that come from the kernel (EGL_BATON_kernel_sync), and fences that go to it.

use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use anyhow::Result;
use baton_khronos::egl::types::{EGLAttrib, EGLenum};
use baton_khronos::{baton, egl};

use super::{Display, Sync};

impl<'d> Sync<'d> {
    /// A sync that signals when `poll` would call the descriptor readable.
    pub fn readable(display: &'d Display, descriptor: BorrowedFd, label: &str) -> Result<Self> {
        Self::kernel(display, watching(baton::SYNC_READABLE_FD, descriptor), label)
    }

    /// A sync that signals when `poll` would call the descriptor writable.
    pub fn writable(display: &'d Display, descriptor: BorrowedFd, label: &str) -> Result<Self> {
        Self::kernel(display, watching(baton::SYNC_WRITABLE_FD, descriptor), label)
    }

    fn kernel(display: &'d Display, attributes: [EGLAttrib; 3], label: &str) -> Result<Self> {
        // SAFETY: the list is terminated, and Baton duplicates the descriptor.
        let handle = unsafe {
            display.egl.CreateSync(display.handle, baton::SYNC_KERNEL, attributes.as_ptr())
        };
        display.check(!handle.is_null(), "creating a kernel sync")?;
        Self::labelled(display, handle, label)
    }

    /// Makes `sync` stand for a sync_file. One that exists is used again, and must be signaled.
    pub fn follow(
        sync: &mut Option<Self>,
        display: &'d Display,
        fence: BorrowedFd,
        label: &str,
    ) -> Result<()> {
        let Some(sync) = sync else {
            *sync = Some(Self::readable(display, fence, label)?);
            return Ok(());
        };
        let attributes = watching(baton::SYNC_READABLE_FD, fence);
        // SAFETY: as in `kernel`.
        let done = unsafe {
            display.egl.UnsignalSyncEXT(display.handle, sync.handle(), attributes.as_ptr())
        };
        display.check(done == egl::TRUE, "eglUnsignalSyncEXT")
    }

    /// Like `fence`, but the kernel can wait for it too, if the driver has such fences.
    pub fn native_fence(display: &'d Display, label: &str) -> Result<Option<Self>> {
        let create = || Self::signaled(display, egl::SYNC_NATIVE_FENCE_ANDROID, label);
        display.has("EGL_ANDROID_native_fence_sync").then(create).transpose()
    }

    /// The sync_file of a native fence that has been flushed.
    pub fn sync_file(&self) -> Result<OwnedFd> {
        let display = self.display;
        // SAFETY: EGL checks the handles.
        let descriptor =
            unsafe { display.egl.DupNativeFenceFDANDROID(display.handle, self.handle()) };
        display.check(descriptor >= 0, "eglDupNativeFenceFDANDROID")?;
        // SAFETY: the descriptor is new, and the caller's.
        Ok(unsafe { OwnedFd::from_raw_fd(descriptor) })
    }
}

fn watching(readiness: EGLenum, descriptor: BorrowedFd) -> [EGLAttrib; 3] {
    [readiness as EGLAttrib, descriptor.as_raw_fd() as EGLAttrib, egl::NONE as EGLAttrib]
}
