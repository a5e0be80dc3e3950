//! The driver's own syncs: those of types that only it knows, and those that Baton has not seen made.
//!
//! The application has the driver's handle, and its calls go to the driver as they are. A timeline
//! stands beside each sync that Baton has seen made, so that Baton's extensions can take it too.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, Weak};

use baton_diagnostics::{self as diagnostics, Look};
use baton_driver::Functions;
use baton_khronos::egl::{self, types::*};
use baton_process::lock;
use baton_timeline::Timeline;

use super::driver_calls::Calls;
use super::driver_sync::DriverSync;
use super::fence::{self, Fence};
use super::server_wait;
use super::wait::FLUSH;
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::form::Form;
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::session::{Session, SessionData};

/// EGL_NV_stream_sync. It is a reusable sync, so destroying it releases its waiters.
const SYNC_NEW_FRAME_NV: EGLenum = 0x321F;

#[derive(Clone)]
struct Record {
    timeline: Timeline,
    /// Whether one of Baton's extensions has taken it, so that the timeline may have waiters.
    is_taken: bool,
}

/// By the driver's handle.
#[derive(Default)]
struct Records(Mutex<HashMap<usize, Record>>);

impl SessionData for Records {}

/// Handles that the application has destroyed, while the driver's sync lives on for Baton's waiters.
#[derive(Default)]
struct Flagged(Mutex<Vec<(usize, Weak<DriverSync>)>>);

impl SessionData for Flagged {}

pub fn create(display: &Display, token: EGLenum, attribs: &Attribs) -> Result<EGLSync> {
    if token != egl::SYNC_CL_EVENT {
        fence::pass_gate("eglCreateSync", attribs);
    }
    adopt(display, DriverSync::create(&display.session()?, token, attribs)?, token)
}

/// Makes a sync that the driver has just created known to Baton's extensions.
pub fn adopt(display: &Display, sync: DriverSync, token: EGLenum) -> Result<EGLSync> {
    let (session, handle) = (sync.session.clone(), sync.handle());
    let source = Fence::unordered(Arc::new(sync));
    let timeline = Timeline::with_source(display.owner(), token, source).ok_or(Error::NO_ROOM)?;
    display.admit(&timeline)?;
    let record = Record { timeline, is_taken: false };
    let replaced = lock(&session.data::<Records>().0).insert(handle as usize, record);
    drop(replaced);
    Ok(handle)
}

/// A handle that is not Baton's. Only the driver knows whether it is a sync.
pub struct Foreign {
    pub session: Arc<Session>,
    handle: EGLSync,
}

impl Foreign {
    pub fn new(session: Arc<Session>, handle: EGLSync) -> Result<Self> {
        let flagged = session.data::<Flagged>();
        let mut flagged = lock(&flagged.0);
        flagged.retain(|(_, sync)| sync.strong_count() > 0);
        match flagged.iter().any(|(other, _)| *other == handle as usize) {
            true => Err(Error::BAD_SYNC),
            false => Ok(Self { session, handle }),
        }
    }

    fn record(&self) -> Option<Record> {
        lock(&self.session.data::<Records>().0).get(&(self.handle as usize)).cloned()
    }

    /// The timeline beside the sync, for a label.
    pub fn timeline(&self) -> Option<Timeline> {
        Some(self.record()?.timeline)
    }

    /// The timeline beside the sync, for one of Baton's extensions.
    pub fn take_timeline(&self) -> Option<Timeline> {
        lock(&self.session.data::<Records>().0).get_mut(&(self.handle as usize))?.is_taken = true;
        self.catch_up();
        self.timeline()
    }

    /// Some syncs become unsignaled by themselves, as a stream's does for each frame.
    fn catch_up(&self) {
        if let Some(record) = self.record().filter(|record| record.is_taken) {
            fence::look_again(&record.timeline);
        }
    }

    /// Passes on a call that may make the sync unsignaled. `None` means that the driver lacks it.
    pub fn change(
        &self,
        call: impl FnOnce(&Functions) -> Option<EGLBoolean>,
    ) -> Option<Result<EGLBoolean>> {
        let done = self.pass_on(Form::Extension, |_| call(&self.session.driver.egl))?;
        if matches!(done, Ok(egl::TRUE..))
            && let Some(timeline) = self.timeline()
            && let Some(sync) = fence::driver_sync(&timeline)
        {
            fence::start_over(&timeline, sync);
        }
        Some(done)
    }

    /// The error for a function that the driver lacks: `refusal`, if this is a sync at all.
    pub fn unsupported(&self, refusal: Error) -> Error {
        match self.record().is_some() || matches!(self.kind(), Ok(Some(_))) {
            true => refusal,
            false => Error::BAD_SYNC,
        }
    }

    fn kind(&self) -> Result<Option<EGLAttrib>> {
        self.attribute(Form::Extension, egl::SYNC_TYPE)
    }

    fn pass_on<T: Default + PartialEq>(
        &self,
        form: Form,
        call: impl FnOnce(Calls) -> Option<T>,
    ) -> Option<Result<T>> {
        let result = call(Calls::new(&self.session, form, self.handle))?;
        Some(forward(self.session.driver, |_| Some(result)))
    }

    pub fn client_wait(&self, form: Form, flags: EGLint, timeout: EGLTime) -> Result<EGLint> {
        self.catch_up();
        let wait = || self.pass_on(form, |calls| calls.client_wait(flags, timeout));
        let waited = match self.timeline().filter(|_| timeout != 0) {
            Some(timeline) => timeline.wait_elsewhere(wait),
            None => wait(),
        };
        let status = waited.unwrap_or(Err(Error::BAD_SYNC))?;
        self.note_look(Look::new(status != egl::TIMEOUT_EXPIRED as EGLint, timeout));
        Ok(status)
    }

    fn note_look(&self, look: Look) {
        if diagnostics::is_on()
            && let Some(timeline) = self.timeline()
        {
            diagnostics::looked_at(&timeline, look);
        }
    }

    pub fn server_wait(&self, form: Form, flags: EGLint) -> Result<EGLBoolean> {
        if let Some(waited) = self.pass_on(form, |calls| calls.server_wait(flags)) {
            return waited;
        }
        server_wait::check(flags).map_err(|error| self.unsupported(error))?;
        if server_wait::gated_context().is_some()
            && let Some(timeline) = self.take_timeline()
        {
            return server_wait::begin(&timeline, flags).map(|()| egl::TRUE);
        }
        Ok((self.client_wait(form, FLUSH, egl::FOREVER)? != 0).into())
    }

    /// `None` leaves the error with the driver.
    pub fn attribute(&self, form: Form, name: EGLenum) -> Result<Option<EGLAttrib>> {
        self.catch_up();
        let value = self.pass_on(form, |calls| calls.attribute(name)).ok_or(Error::BAD_SYNC)??;
        if let (egl::SYNC_STATUS, Some(status)) = (name, value) {
            self.note_look(Look::new(status != egl::UNSIGNALED as EGLAttrib, 0));
        }
        Ok(value)
    }

    /// The driver decides what becomes of the threads that wait in it. Waiters on the timeline need
    /// the sync until it signals, unless its type has them released.
    pub fn destroy(&self, form: Form) -> Result<EGLBoolean> {
        let pass_on =
            || self.pass_on(form, |calls| calls.destroy()).unwrap_or(Err(Error::BAD_SYNC));
        let (records, key) = (self.session.data::<Records>(), self.handle as usize);
        // Removed first, as the driver may give the handle to another thread's new sync.
        let Some(record) = lock(&records.0).remove(&key) else {
            return pass_on();
        };
        let timeline = &record.timeline;
        diagnostics::destroyed(timeline);
        let Some(sync) = fence::driver_sync(timeline) else {
            timeline.destroy();
            return Ok(egl::TRUE);
        };
        if record.is_taken {
            lock(&self.session.data::<Flagged>().0).push((key, Arc::downgrade(&sync)));
            match timeline.kind() {
                SYNC_NEW_FRAME_NV => timeline.destroy(),
                _ => timeline.destroy_deferred(),
            };
            return Ok(egl::TRUE);
        }
        sync.set_owned(false);
        let destroyed = pass_on();
        if matches!(destroyed, Ok(egl::TRUE..)) {
            timeline.destroy();
        } else {
            sync.set_owned(true);
            lock(&records.0).insert(key, record);
        }
        destroyed
    }
}
