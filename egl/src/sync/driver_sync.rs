//! A sync object in the driver that Baton owns.

use std::os::fd::{FromRawFd, OwnedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use baton_khronos::egl::{self, types::*};

use super::driver_calls::{self, Calls, bad_type};
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::state::session::Session;
use crate::state::thread;

/// Destroys the driver's sync when it is dropped, unless `eglTerminate` has.
pub struct DriverSync {
    pub session: Arc<Session>,
    form: Form,
    handle: usize,
    is_owned: AtomicBool,
}

impl DriverSync {
    pub fn create(session: &Arc<Session>, token: EGLenum, attribs: &Attribs) -> Result<Self> {
        // SAFETY: the application vouches for what the list holds.
        let create = || unsafe { driver_calls::create(session, session.handle(), token, attribs) };
        let made = session.unless_ended(create).ok_or(Error::BAD_DISPLAY)??;
        let made = made.ok_or(bad_type(attribs.form))?;
        if !made.handle.is_null() {
            return Ok(Self::adopt(session, made.form, made.handle));
        }
        // A bad type has the code of the form that the application called, not of the driver's.
        let error = Error::of(session.driver);
        let is_bad_type = error.code == egl::BAD_PARAMETER
            || error.code == egl::BAD_ATTRIBUTE && attribs.is_empty();
        Err(if is_bad_type && made.form != attribs.form { bad_type(attribs.form) } else { error })
    }

    /// Takes over a sync that a function of this `form` has just made.
    pub fn adopt(session: &Arc<Session>, form: Form, handle: EGLSync) -> Self {
        Self { session: session.clone(), form, handle: handle as usize, is_owned: true.into() }
    }

    pub fn handle(&self) -> EGLSync {
        self.handle as EGLSync
    }

    /// Says whether destroying it is left to this object, as it is at first.
    pub fn set_owned(&self, is_owned: bool) {
        self.is_owned.store(is_owned, Relaxed);
    }

    fn calls(&self) -> Calls<'_> {
        let (session, form) = (&*self.session, self.form);
        Calls { session, dpy: session.handle(), form, handle: self.handle() }
    }

    /// Calls the driver unless the session has ended. A result of zero is a failure, and `None` a
    /// function that the driver lacks.
    fn call<T: Default + PartialEq>(&self, call: impl FnOnce(Calls) -> Option<T>) -> Result<T> {
        let result = self.session.unless_ended(|| call(self.calls()));
        let result = result.ok_or(Error::BAD_DISPLAY)?.ok_or(Error::UNSUPPORTED)?;
        if result == T::default() { Err(Error::of(self.session.driver)) } else { Ok(result) }
    }

    /// Waits in the driver, and returns whether the sync is signaled.
    pub fn wait(&self, flags: EGLint, timeout: EGLTime) -> Result<bool> {
        let status = self.call(|calls| calls.client_wait(flags, timeout))?;
        Ok(status == egl::CONDITION_SATISFIED as EGLint)
    }

    /// Makes the current context's command stream wait, if the driver can.
    ///
    /// Some drivers block here without a limit, so `eglTerminate` cannot wait for this call. It is the
    /// application's own, which meets the same race on the bare driver.
    pub fn server_wait(&self, flags: EGLint) -> bool {
        let wait = || match self.calls().server_wait(flags) {
            Some(egl::FALSE) => {
                self.session.driver.take_error();
                false
            }
            result => result.is_some(),
        };
        !self.session.has_ended() && thread::quietly(wait)
    }

    /// A new descriptor for a native fence, if the driver gives one.
    pub fn descriptor(&self) -> Option<OwnedFd> {
        let export = self.session.driver.egl.eglDupNativeFenceFDANDROID?;
        let exported = self.call(|calls| {
            // SAFETY: the driver checks both handles.
            let number = unsafe { export(calls.dpy, calls.handle) };
            Some((number >= 0).then_some(number))
        });
        // SAFETY: the driver has just made the descriptor for its caller.
        exported.ok()?.map(|number| unsafe { OwnedFd::from_raw_fd(number) })
    }

    /// Whether a query finds it signaled.
    pub fn status(&self) -> Result<bool> {
        Ok(self.attribute(egl::SYNC_STATUS)? == egl::SIGNALED as EGLAttrib)
    }

    pub fn attribute(&self, name: EGLenum) -> Result<EGLAttrib> {
        self.call(|calls| calls.attribute(name)).map(Option::unwrap_or_default)
    }
}

impl Drop for DriverSync {
    fn drop(&mut self) {
        if *self.is_owned.get_mut() {
            let _ = self.call(|calls| calls.destroy());
        }
    }
}
