//! Syncs, and how a display makes them.

use std::ffi::c_void;
use std::fmt;
use std::mem::{self, ManuallyDrop};
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use baton_khronos::baton::SYNC_SHARED_FD;
use baton_khronos::egl::{self, types::*};

use crate::attributes::Attributes;
use crate::handle::{FLUSH, Handle};
use crate::waking::Waiters;
use crate::{Display, Error, Result};

/// An `EGLSync` of any type, which is destroyed on drop.
///
/// Threads share one by reference or in an `Arc`. A [`Display`] makes them.
pub struct EglSync {
    pub(crate) handle: Handle,
    reader: OnceLock<Reader>,
}

/// Who reads the sync's descriptor. Two readers would take signals from each other.
enum Reader {
    Caller,
    Futures(Arc<Waiters>),
}

impl Display {
    /// Makes an unsignaled sync that any thread can [signal](EglSync::signal) and
    /// [unsignal](EglSync::unsignal).
    pub fn reusable(&self) -> Result<EglSync> {
        self.create(egl::SYNC_REUSABLE_KHR, &Attributes::none())
    }

    /// Makes a sync that signals when the GL commands issued so far have completed, and flushes
    /// them so that any thread can wait for it. A context of this display must be current.
    pub fn fence(&self) -> Result<EglSync> {
        let fence = self.create(egl::SYNC_FENCE, &Attributes::none())?;
        fence.flush().map(|()| fence)
    }

    /// Opens a reusable sync that this or another process has [exported](EglSync::export).
    /// The descriptor can be closed afterwards. Any other kind is refused.
    pub fn import(&self, exported: impl AsFd) -> Result<EglSync> {
        let attributes = Attributes::descriptor(SYNC_SHARED_FD, exported.as_fd());
        self.create(egl::SYNC_REUSABLE_KHR, &attributes)
    }

    pub(crate) fn create(&self, kind: EGLenum, list: &Attributes) -> Result<EglSync> {
        // SAFETY: Baton checks the display. The list is terminated, and borrows what it points to.
        let sync = unsafe { self.library.egl.CreateSync(self.as_raw(), kind, list.as_ptr()) };
        Ok(EglSync::new(self, self.library.check(sync)?))
    }
}

impl EglSync {
    fn new(display: &Display, sync: EGLSync) -> Self {
        Self { handle: Handle::new(display, sync), reader: OnceLock::new() }
    }

    /// Takes over an `EGLSync` of any type that other code has made on `display`. To only borrow
    /// it, give it back with [`into_raw`](Self::into_raw), or keep the result in a [`ManuallyDrop`].
    ///
    /// The handle is checked and never dereferenced: any other value is an error.
    ///
    /// # Safety
    /// If `sync` is a sync, its owner must have given it to you, or lent it. Other code may rely on
    /// a sync to guard memory, and signaling or dropping it would release that code's waiters.
    pub unsafe fn from_raw(display: &Display, sync: *const c_void) -> Result<Self> {
        let unchecked = ManuallyDrop::new(Self::new(display, sync));
        unchecked.handle.attribute(egl::SYNC_TYPE)?;
        Ok(ManuallyDrop::into_inner(unchecked))
    }

    /// The `EGLSync`, which is valid until `self` is dropped.
    pub fn as_raw(&self) -> *mut c_void {
        self.handle.as_raw()
    }

    /// The `EGLSync`, which the caller must now destroy.
    #[must_use = "the sync leaks unless something destroys it"]
    pub fn into_raw(self) -> *mut c_void {
        let mut kept = ManuallyDrop::new(self);
        drop(mem::take(&mut kept.reader));
        kept.as_raw()
    }

    /// Signals a reusable sync. Every present waiter is released, even if the signal is taken back
    /// at once.
    pub fn signal(&self) -> Result<()> {
        self.set(egl::SIGNALED)
    }

    /// Takes back the signal of a reusable sync, if it has one.
    pub fn unsignal(&self) -> Result<()> {
        let unsignal = || self.set(egl::UNSIGNALED);
        match self.reader.get() {
            Some(Reader::Futures(waiters)) if self.handle.has_type(egl::SYNC_REUSABLE_KHR) => {
                waiters.take_back(unsignal).unwrap_or(Ok(()))
            }
            _ => unsignal(),
        }
    }

    /// Makes a signaled or [lost](Error::Lost) sync wait anew: a [frame sync](Display::frame) for the
    /// next frame, a [kernel sync](Display::kernel) for the same event, and a [fence](Display::fence)
    /// for the GL commands issued so far, which are flushed. A reusable sync is unsignaled.
    ///
    /// # Errors
    /// `EGL_BAD_ACCESS` if the sync is unsignaled, and so still armed.
    pub fn rearm(&self) -> Result<()> {
        self.rearm_with(&Attributes::none())?;
        if self.handle.has_type(egl::SYNC_FENCE) { self.flush() } else { Ok(()) }
    }

    /// Whether the sync is signaled now. One that is [lost](Error::Lost) counts as signaled.
    pub fn is_signaled(&self) -> Result<bool> {
        Ok(self.handle.attribute(egl::SYNC_STATUS)? == egl::SIGNALED as EGLAttrib)
    }

    /// Blocks until the sync signals. `Duration::MAX` waits for ever. If the sync is unsignaled,
    /// this first flushes the thread's current GL context, if there is one.
    ///
    /// # Errors
    /// [`TimedOut`](Error::TimedOut) after `timeout` on the monotonic clock, and
    /// [`Lost`](Error::Lost) if the signal can no longer come.
    pub fn wait(&self, timeout: Duration) -> Result<()> {
        self.handle.wait(FLUSH, timeout)
    }

    /// Makes later commands of the current GL context run after the signal (`eglWaitSync`).
    /// This returns at once, and the thread may block in its next command instead. Over a driver
    /// with a GL library of its own, it may block here. To block for certain, use [`wait`](Self::wait).
    pub fn server_wait(&self) -> Result<()> {
        // SAFETY: Baton checks both handles.
        self.handle.call(|library, display, sync| unsafe { library.egl.WaitSync(display, sync, 0) })
    }

    /// A non-blocking descriptor for `poll`, epoll or an async runtime. It becomes readable at each
    /// signal, and at once if the sync is signaled when it is first asked for one.
    ///
    /// Reading its eight bytes clears it. All descriptors of one sync share that state.
    ///
    /// # Errors
    /// `EGL_BAD_ACCESS` if the sync has been [awaited](Self::signaled), since futures read it.
    pub fn descriptor(&self) -> Result<OwnedFd> {
        match self.reader.get_or_init(|| Reader::Caller) {
            Reader::Caller => self.handle.descriptor(),
            Reader::Futures(_) => Err(Error::Egl(egl::BAD_ACCESS)),
        }
    }

    /// A descriptor of a reusable sync for another process to [import](Display::import).
    /// It cannot be polled.
    pub fn export(&self) -> Result<OwnedFd> {
        let (library, display) = (self.handle.display.library, self.handle.display.as_raw());
        // SAFETY: Baton checks both handles, and the descriptor that it returns is new.
        unsafe { library.check_descriptor((library.export)(display, self.as_raw())) }
    }

    pub(crate) fn waiters(&self) -> Result<&Arc<Waiters>> {
        match self.reader.get_or_init(|| Reader::Futures(Waiters::of(&self.handle))) {
            Reader::Futures(waiters) => Ok(waiters),
            Reader::Caller => Err(Error::Egl(egl::BAD_ACCESS)),
        }
    }

    pub(crate) fn rearm_with(&self, list: &Attributes) -> Result<()> {
        let rearm = || {
            // SAFETY: Baton checks both handles. The list is terminated, and borrows what it points to.
            self.handle.call(|library, display, sync| unsafe {
                library.egl.UnsignalSyncEXT(display, sync, list.as_ptr())
            })
        };
        match self.reader.get() {
            Some(Reader::Futures(waiters)) => {
                waiters.take_back(rearm).unwrap_or(Err(Error::Egl(egl::BAD_ACCESS)))
            }
            _ => rearm(),
        }
    }

    fn flush(&self) -> Result<()> {
        match self.wait(Duration::ZERO) {
            Err(Error::TimedOut) => Ok(()),
            result => result,
        }
    }

    fn set(&self, status: EGLenum) -> Result<()> {
        // SAFETY: Baton checks both handles.
        self.handle.call(|library, display, sync| unsafe {
            library.egl.SignalSyncKHR(display, sync, status)
        })
    }
}

impl fmt::Debug for EglSync {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (display, handle) = (&self.handle.display, self.as_raw() as usize);
        out.debug_struct("EglSync").field("display", display).field("handle", &handle).finish()
    }
}

impl Drop for EglSync {
    fn drop(&mut self) {
        // This fails only if other code has destroyed the sync or terminated its display.
        // SAFETY: Baton checks both handles.
        let _ = self
            .handle
            .call(|library, display, sync| unsafe { library.egl.DestroySync(display, sync) });
    }
}
