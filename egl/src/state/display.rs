//! Displays. Each keeps the driver's handle, and lives as long as the process.

use std::ffi::{CStr, CString};
use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use baton_driver::{Driver, Functions};
use baton_khronos::egl::{self, types::*};
use baton_process::{Inherited, PerProcess, exit, switch_setting};
use baton_timeline::{Owner, Timeline, fast};

use super::forward::forward;
use super::session::Session;
use super::{driver_state, thread};
use crate::base::error::{Error, Result};
use crate::base::label::Label;
use crate::base::native::Natives;

pub struct Display {
    /// Its id is the driver's handle, which lets the fast paths compare the two directly. It is
    /// open while the display is initialized.
    syncs: Owner,
    pub driver: &'static Driver,
    pub natives: Arc<Natives>,
    pub label: Label,
    state: Inherited<State>,
    /// Orders `eglInitialize` and `eglTerminate`. No other call waits for it.
    changing: PerProcess<RwLock<()>>,
    /// Strings that the application may still point at.
    strings: Inherited<Vec<&'static CStr>>,
    next: OnceLock<&'static Display>,
}

#[derive(Clone, Default)]
struct State {
    session: Option<Arc<Session>>,
    /// The session's `eglInitialize` calls, less its `eglTerminate` calls.
    references: u32,
    /// The same for the calls that have reached the driver.
    in_driver: u32,
    /// `EGL_TRACK_REFERENCES_KHR`, once it has been given. From then on Baton decides which
    /// `eglTerminate` ends the display, and not the driver.
    tracks: Option<bool>,
    /// Whether the driver says that it counts references.
    is_counted: bool,
    /// Whether the session began without `eglInitialize`, so that it has users unseen.
    is_adopted: bool,
    /// The process that last had the driver set the display up.
    initializer: Option<u32>,
    /// How many `eglTerminate` of a forked child the driver has not been told of.
    withheld: u32,
}

/// A list that only grows, so that it is read without a lock.
static FIRST: OnceLock<&'static Display> = OnceLock::new();

#[inline]
pub fn all() -> impl Iterator<Item = &'static Display> {
    std::iter::successors(FIRST.get(), |display| display.next.get()).copied()
}

#[inline]
pub fn find(handle: EGLDisplay) -> Result<&'static Display> {
    match find_known(handle) {
        Some(display) => Ok(display),
        None => find_unseen(handle),
    }
}

#[inline]
pub fn find_known(handle: EGLDisplay) -> Option<&'static Display> {
    all().find(|display| display.owner() == handle as usize)
}

/// A monolithic driver may have displays that it did not hand out through Baton, and may take calls
/// on `EGL_NO_DISPLAY`.
#[cold]
fn find_unseen(handle: EGLDisplay) -> Result<&'static Display> {
    match baton_driver::monolithic() {
        Some(driver) if handle.is_null() || driver_state::is_display(driver, handle) => {
            register(handle, driver)
        }
        _ => Err(Error::BAD_DISPLAY),
    }
}

/// The display for a sync call, for which an uninitialized display is a bad one.
#[inline]
pub fn find_initialized(handle: EGLDisplay) -> Result<&'static Display> {
    let display = find(handle)?;
    if display.syncs.is_open() { Ok(display) } else { Err(NOT_INITIALIZED) }
}

pub const NOT_INITIALIZED: Error = Error::new(egl::BAD_DISPLAY, "the display is not initialized");

fn all_track_references() -> bool {
    static SETTING: OnceLock<bool> = OnceLock::new();
    let otherwise = "only displays that ask for it count references";
    *SETTING.get_or_init(|| switch_setting("BATON_TRACK_REFERENCES", otherwise))
}

/// Records a handle of `driver`'s.
#[cold]
pub fn register(handle: EGLDisplay, driver: &'static Driver) -> Result<&'static Display> {
    let tracks = all_track_references().then_some(true);
    let new = || {
        &*Box::leak(Box::new(Display {
            syncs: Owner::new(handle as usize),
            driver,
            natives: Arc::default(),
            label: Label::default(),
            state: Inherited::new(State { tracks, ..State::default() }),
            changing: PerProcess::new(),
            strings: Inherited::default(),
            next: OnceLock::new(),
        }))
    };
    let mut display = *FIRST.get_or_init(new);
    while display.owner() != handle as usize {
        display = display.next.get_or_init(new);
    }
    let clash = Error::new(egl::BAD_ALLOC, "two drivers returned the same display handle");
    if display.driver.index == driver.index { Ok(display) } else { Err(clash) }
}

impl Display {
    pub fn handle(&self) -> EGLDisplay {
        self.owner() as EGLDisplay
    }

    /// The owner of this display's timelines.
    #[inline]
    pub fn owner(&self) -> usize {
        self.syncs.id()
    }

    /// Makes an unsignaled sync and returns its handle, unless there is anything unusual to it.
    #[inline]
    pub fn create_plain(&self, kind: EGLenum) -> Option<usize> {
        fast::create(&self.syncs, kind)
    }

    /// The state between `eglInitialize` and `eglTerminate`.
    pub fn session(&self) -> Result<Arc<Session>> {
        self.state.read(|state| state.session.clone()).ok_or(NOT_INITIALIZED)
    }

    /// The session for a call that is the driver's to refuse. If there is none, and the driver takes
    /// the display for initialized all the same, this begins one.
    pub fn session_in_driver(&self) -> Result<Arc<Session>> {
        self.session().or_else(|_| self.adopt(false))
    }

    /// The same, for a call in which the driver has just made a context or a surface.
    pub fn session_of_new_object(&self) -> Result<Arc<Session>> {
        // If there has been a session, its `eglTerminate` may have come since.
        self.session().or_else(|_| self.adopt(self.state.read(|state| state.initializer.is_none())))
    }

    #[cold]
    fn adopt(&self, is_proved: bool) -> Result<Arc<Session>> {
        let _unchanging = self.changing.get().try_read().map_err(|_| NOT_INITIALIZED)?;
        if self.state.read(|state| state.withheld > 0)
            || !is_proved && !driver_state::is_initialized(self.driver, self.handle())
        {
            return Err(NOT_INITIALIZED);
        }
        self.state.change(|state| state.is_adopted = true);
        Ok(self.begin(driver_state::version(self.driver, self.handle())))
    }

    /// The session, which this begins if there is none.
    fn begin(&self, version: (EGLint, EGLint)) -> Arc<Session> {
        let session = self.session().unwrap_or_else(|_| {
            exit::precede_driver();
            thread::quietly(|| self.driver.find_late_functions());
            let fresh = self.new_session(version);
            self.state.change(|state| {
                state.initializer.get_or_insert_with(std::process::id);
                state.session.get_or_insert(fresh).clone()
            })
        });
        self.syncs.open();
        session
    }

    fn new_session(&self, version: (EGLint, EGLint)) -> Arc<Session> {
        Arc::new(Session::new(self.driver, self.natives.clone(), self.handle(), version))
    }

    /// The session, or else one that has ended, for a context that the driver uses without.
    pub fn session_or_ended(&self) -> Arc<Session> {
        self.session_in_driver().unwrap_or_else(|_| {
            let session = self.new_session((1, 0));
            session.end();
            session
        })
    }

    /// Gives `EGL_TRACK_REFERENCES_KHR` its value. `false` if the program has given it the other.
    pub fn track_references(&self, tracks: bool) -> bool {
        all_track_references()
            || self.state.change(|state| *state.tracks.get_or_insert(tracks) == tracks)
    }

    /// `EGL_TRACK_REFERENCES_KHR`, or `None` if that is left to the driver.
    pub fn tracks_references(&self) -> Option<bool> {
        self.state.read(|state| state.tracks)
    }

    /// Initializes the display, and returns its EGL version. `None` leaves the error with the driver.
    pub fn initialize(&self) -> Result<Option<(EGLint, EGLint)>> {
        let _changing = self.changing.get().write().unwrap_or_else(PoisonError::into_inner);
        if let Ok(session) = self.session()
            && self.state.read(|state| state.tracks.is_some() && state.references > 0)
        {
            // So the driver has one user, whether or not it counts them.
            self.state.change(|state| state.references = state.references.saturating_add(1));
            return Ok(Some(session.version));
        }
        if self.session().is_err() {
            let withheld = self.state.change(|state| {
                state.initializer = Some(std::process::id());
                std::mem::take(&mut state.withheld)
            });
            if withheld > 0 {
                self.terminate_in_driver(withheld)?;
            }
        }
        let (mut major, mut minor) = (0, 0);
        let done = forward(self.driver, |egl| {
            // SAFETY: the driver checks the handle, and both pointers are valid.
            Some(unsafe { egl.eglInitialize?(self.handle(), &mut major, &mut minor) })
        })?;
        if done == egl::FALSE {
            return Ok(None);
        }
        self.begin((major, minor));
        let is_counted = driver_state::tracks_references(self.driver, self.handle());
        self.state.change(|state| {
            state.references = state.references.saturating_add(1);
            state.in_driver = state.in_driver.saturating_add(1);
            state.is_counted = is_counted;
        });
        Ok(Some((major, minor)))
    }

    pub fn terminate(&self) -> Result<EGLBoolean> {
        let _changing = self.changing.get().write().unwrap_or_else(PoisonError::into_inner);
        let before = self.state.change(|state| {
            let before = state.clone();
            state.references = state.references.saturating_sub(1);
            before
        });
        if before.tracks == Some(true) && before.references > 1 {
            return Ok(egl::TRUE);
        }
        // Other users may have reached the driver before Baton began to count for it.
        let calls = if before.tracks.is_some() { before.in_driver.max(1) } else { 1 };
        self.state.change(|state| state.in_driver = state.in_driver.saturating_sub(calls));
        let has_others = before.tracks.is_none() && before.references > 1;
        if before.initializer.is_some_and(|initializer| initializer != std::process::id()) {
            // In a forked child the driver would wait for threads and locks that stayed behind, and
            // close its parent's connection. It is told only if the child wants the display again.
            if before.session.is_some() {
                self.state.change(|state| state.withheld += calls);
            }
            if !has_others || !before.is_counted {
                self.end();
            }
            return Ok(egl::TRUE);
        }
        let is_last = before.references > 0 && !has_others && !before.is_adopted;
        let Some(session) = before.session.filter(|_| !is_last) else {
            self.end();
            return self.terminate_in_driver(calls);
        };
        // The display has other users, and only the driver knows whether it counts them.
        let mut result = Ok(egl::TRUE);
        let survives = session.survives(|| {
            result = self.terminate_in_driver(calls);
            driver_state::has_users(self.driver, self.handle())
        });
        if !survives {
            self.end();
        }
        result
    }

    /// Ends the session, if there is one, and its syncs.
    fn end(&self) {
        let session = self.state.change(|state| {
            (state.references, state.in_driver, state.is_adopted) = (0, 0, false);
            state.session.take()
        });
        // A child that was forked in the middle of this call has syncs and no session.
        if self.syncs.is_open() {
            self.syncs.close();
        }
        if let Some(session) = session {
            session.end();
        }
    }

    /// The first call gives the result. Only a driver that counts has any use for the others.
    fn terminate_in_driver(&self, calls: u32) -> Result<EGLBoolean> {
        // SAFETY: the driver checks the handle.
        let terminate = |egl: &Functions| Some(unsafe { egl.eglTerminate?(self.handle()) });
        let result = forward(self.driver, terminate);
        for _ in 1..calls {
            thread::quietly(|| (terminate(&self.driver.egl), self.driver.take_error()));
        }
        result
    }

    /// Finishes the creation of a sync, which may have raced with `eglTerminate`.
    #[inline]
    pub fn admit(&self, timeline: &Timeline) -> Result<()> {
        self.syncs.admit(timeline).map_err(|_| NOT_INITIALIZED)
    }

    /// `text` as a string that stays valid, made once however often the display is initialized.
    pub fn intern(&self, text: String) -> &'static CStr {
        let text = CString::new(text).unwrap_or_default();
        self.strings.change(|strings| {
            if let Some(&known) = strings.iter().find(|&&known| *known == *text) {
                return known;
            }
            let kept = &*Box::leak(text.into_boxed_c_str());
            strings.push(kept);
            kept
        })
    }
}
