//! Sync objects. Every kind is waited for in the same way.

use std::ffi::{CString, c_void};
use std::mem::transmute;
use std::ptr;
use std::time::Duration;

use anyhow::{Context as _, Result};
use baton_khronos::egl::types::{EGLAttrib, EGLSync, EGLenum, EGLint};
use baton_khronos::{baton, egl};

use super::{Current, Display};

/// An `EGLSync`, with a label that names it in Baton's traces and stall reports.
pub struct Sync<'d> {
    pub(super) display: &'d Display,
    handle: EGLSync,
    label: CString,
}

// SAFETY: syncs exist to be used from several threads at once.
unsafe impl std::marker::Sync for Sync<'_> {}

impl<'d> Sync<'d> {
    /// A sync that the program signals and unsignals itself. It starts unsignaled.
    pub fn reusable(display: &'d Display, label: &str) -> Result<Self> {
        Self::new(display, egl::SYNC_REUSABLE_KHR, &[egl::NONE as EGLint], label)
    }

    /// A fence that stands for no work yet, and so needs no context (EGL_EXT_sync_reuse).
    pub fn fence(display: &'d Display, label: &str) -> Result<Self> {
        Self::signaled(display, egl::SYNC_FENCE_KHR, label)
    }

    /// A sync for the current window's next frame, if EGL_BATON_frame_sync can make one.
    /// It starts signaled.
    pub fn frame(gl: &Current<'d>) -> Result<Option<Self>> {
        let display = gl.context.display;
        if !display.has("EGL_BATON_frame_sync") {
            return Ok(None);
        }
        let attributes = [
            baton::SYNC_SURFACE as EGLAttrib,
            gl.context.surface as EGLAttrib,
            egl::SYNC_STATUS as EGLAttrib,
            egl::SIGNALED as EGLAttrib,
            egl::NONE as EGLAttrib,
        ];
        // SAFETY: the list is terminated. Only the EGL 1.5 call has room for a handle in it.
        let handle = unsafe {
            display.egl.CreateSync(display.handle, baton::SYNC_FRAME, attributes.as_ptr())
        };
        display.check(!handle.is_null(), "creating a frame sync")?;
        Self::labelled(display, handle, "frame wanted").map(Some)
    }

    pub(super) fn signaled(display: &'d Display, kind: EGLenum, label: &str) -> Result<Self> {
        let signaled = [egl::SYNC_STATUS_KHR, egl::SIGNALED_KHR, egl::NONE];
        Self::new(display, kind, &signaled.map(|word| word as EGLint), label)
    }

    fn new(
        display: &'d Display,
        kind: EGLenum,
        attributes: &[EGLint],
        label: &str,
    ) -> Result<Self> {
        // SAFETY: both callers terminate the list.
        let handle =
            unsafe { display.egl.CreateSyncKHR(display.handle, kind, attributes.as_ptr()) };
        display.check(!handle.is_null(), "eglCreateSyncKHR")?;
        Self::labelled(display, handle, label)
    }

    pub(super) fn labelled(display: &'d Display, handle: EGLSync, label: &str) -> Result<Self> {
        let sync = Self { display, handle, label: CString::new(label)? };
        if display.egl.LabelObjectKHR.is_loaded() {
            let label = sync.label.as_ptr().cast();
            // SAFETY: EGL checks the handles, and the label lives as long as the sync.
            unsafe {
                display.egl.LabelObjectKHR(display.handle, egl::OBJECT_SYNC_KHR, handle, label)
            };
        }
        Ok(sync)
    }

    pub fn handle(&self) -> EGLSync {
        self.handle
    }

    /// Signals a reusable sync.
    pub fn signal(&self) -> Result<()> {
        self.set(egl::SIGNALED_KHR)
    }

    /// Unsignals a reusable sync.
    pub fn unsignal(&self) -> Result<()> {
        self.set(egl::UNSIGNALED_KHR)
    }

    fn set(&self, mode: EGLenum) -> Result<()> {
        // SAFETY: EGL checks the handles.
        let done =
            unsafe { self.display.egl.SignalSyncKHR(self.display.handle, self.handle, mode) };
        self.display.check(done == egl::TRUE, "eglSignalSyncKHR")
    }

    /// Makes a signaled sync, other than a reusable one, stand for the next event of its kind.
    pub fn arm(&self) -> Result<()> {
        // SAFETY: EGL checks the handles, and the list is optional.
        let done = unsafe {
            self.display.egl.UnsignalSyncEXT(self.display.handle, self.handle, ptr::null())
        };
        self.display.check(done == egl::TRUE, "eglUnsignalSyncEXT")
    }

    pub fn arm_if_signaled(&self) -> Result<()> {
        if self.wait_for(Duration::ZERO)? { self.arm() } else { Ok(()) }
    }

    /// Makes a fence stand for all the GL commands that this thread has issued so far.
    pub fn insert_fence(&self, gl: &Current) -> Result<()> {
        // Only a signaled fence can be armed. Its last use was a lap ago, so this rarely blocks.
        self.wait()?;
        self.arm()?;
        // SAFETY: a context is current. Other threads cannot flush it, and without a flush they
        // might wait for the fence for ever.
        unsafe { gl.Flush() };
        Ok(())
    }

    /// Blocks this thread until the sync is signaled.
    pub fn wait(&self) -> Result<()> {
        self.wait_for(Duration::MAX).map(drop)
    }

    /// Blocks this thread until the sync is signaled (true) or the time is up (false).
    pub fn wait_for(&self, timeout: Duration) -> Result<bool> {
        let Display { egl: api, handle, .. } = self.display;
        // SAFETY: EGL checks the handles.
        let outcome =
            unsafe { api.ClientWaitSyncKHR(*handle, self.handle, 0, nanoseconds(timeout)) };
        self.display.check(outcome != egl::FALSE as EGLint, "eglClientWaitSyncKHR")?;
        Ok(outcome == egl::CONDITION_SATISFIED_KHR as EGLint)
    }

    /// Blocks this thread until one of `syncs` is signaled, and returns the lowest position of any
    /// that is. Returns `None` when the time is up (EGL_BATON_wait_multiple).
    pub fn first_of(syncs: &[&Sync], timeout: Duration) -> Result<Option<usize>> {
        let display = syncs[0].display;
        let address = display.function("eglClientWaitSyncsBATON");
        let handles: Vec<_> = syncs.iter().map(|sync| sync.handle).collect();
        let (count, mut first) = (handles.len() as EGLint, 0);
        // SAFETY: the header gives this type, and there are `count` handles, which EGL checks.
        let outcome = unsafe {
            let wait = transmute::<*const c_void, Option<baton::ClientWaitSyncs>>(address);
            let wait = wait.context("this EGL lacks EGL_BATON_wait_multiple")?;
            wait(display.handle, count, handles.as_ptr(), 0, nanoseconds(timeout), &mut first)
        };
        display.check(outcome != egl::FALSE as EGLint, "eglClientWaitSyncsBATON")?;
        Ok((outcome == egl::CONDITION_SATISFIED_KHR as EGLint).then_some(first as usize))
    }

    /// Makes this thread's later GL commands run after the signal.
    pub fn wait_on_gpu(&self) -> Result<()> {
        // SAFETY: EGL checks the handles.
        let done = unsafe { self.display.egl.WaitSyncKHR(self.display.handle, self.handle, 0) };
        self.display.check(done == egl::TRUE as EGLint, "eglWaitSyncKHR")
    }
}

impl Drop for Sync<'_> {
    fn drop(&mut self) {
        // SAFETY: EGL checks the handles.
        unsafe { self.display.egl.DestroySyncKHR(self.display.handle, self.handle) };
    }
}

fn nanoseconds(timeout: Duration) -> u64 {
    u64::try_from(timeout.as_nanos()).unwrap_or(egl::FOREVER_KHR)
}
