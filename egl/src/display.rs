//! Displays. Each keeps the driver's handle, and lives as long as the process.

use std::ffi::{CStr, CString};
use std::sync::{Arc, Mutex, OnceLock};

use baton_driver::{Driver, has_extension};
use baton_khronos::egl::{self, types::*};
use baton_timeline::{Owner, Timeline, lock};

use crate::call::forward;
use crate::debug::Label;
use crate::error::{Error, Result};
use crate::native::Native;
use crate::session::Session;
use crate::thread;

pub struct Display {
    /// Its id is the driver's handle, which lets the fast paths compare the two directly. It is
    /// open while the display is initialized.
    syncs: Owner,
    pub driver: &'static Driver,
    pub native: Native,
    pub label: Label,
    session: Mutex<Option<Arc<Session>>>,
    /// Orders `eglInitialize` and `eglTerminate`, and counts the former where the display tracks
    /// references. No other call takes it.
    references: Mutex<u32>,
    /// Strings that the application may still point at.
    strings: Mutex<Vec<&'static CStr>>,
    next: OnceLock<&'static Display>,
}

/// A list that only grows, so that it is read without a lock.
static FIRST: OnceLock<&'static Display> = OnceLock::new();

#[inline]
pub fn find(handle: EGLDisplay) -> Result<&'static Display> {
    let mut displays = std::iter::successors(FIRST.get(), |display| display.next.get());
    displays.find(|display| display.owner() == handle as usize).copied().ok_or(Error::BAD_DISPLAY)
}

/// The display for a sync call, for which an uninitialized display is a bad one.
#[inline]
pub fn find_initialized(handle: EGLDisplay) -> Result<&'static Display> {
    let display = find(handle)?;
    if display.syncs.is_open() { Ok(display) } else { Err(NOT_INITIALIZED) }
}

const NOT_INITIALIZED: Error = Error::new(egl::BAD_DISPLAY, "the display is not initialized");

/// Records a handle that `driver` has returned.
pub fn register(
    handle: EGLDisplay,
    driver: &'static Driver,
    native: Native,
) -> Result<&'static Display> {
    let new = || {
        &*Box::leak(Box::new(Display {
            syncs: Owner::new(handle as usize),
            driver,
            native,
            label: Label::default(),
            session: Mutex::default(),
            references: Mutex::default(),
            strings: Mutex::default(),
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

    /// The state between `eglInitialize` and `eglTerminate`.
    pub fn session(&self) -> Result<Arc<Session>> {
        lock(&self.session).clone().ok_or(NOT_INITIALIZED)
    }

    /// Initializes the display, and returns its EGL version. `None` leaves the error with the driver.
    pub fn initialize(&'static self) -> Result<Option<(EGLint, EGLint)>> {
        let mut references = lock(&self.references);
        let (mut major, mut minor) = (0, 0);
        let done = forward(self.driver, |egl| {
            // SAFETY: the handle is the driver's, and both pointers are valid.
            Some(unsafe { egl.eglInitialize?(self.handle(), &mut major, &mut minor) })
        })?;
        if done == egl::FALSE {
            return Ok(None);
        }
        if *references == 0 {
            *lock(&self.session) = Some(Arc::new(Session::new(self, (major, minor))));
            self.syncs.open();
        }
        *references = if self.tracks_references() { references.saturating_add(1) } else { 1 };
        Ok(Some((major, minor)))
    }

    pub fn terminate(&self) -> Result<EGLBoolean> {
        let mut references = lock(&self.references);
        *references = references.saturating_sub(1);
        let ended = if *references == 0 { lock(&self.session).take() } else { None };
        if let Some(session) = ended {
            self.syncs.close();
            session.end();
        }
        // SAFETY: the handle is the driver's.
        forward(self.driver, |egl| Some(unsafe { egl.eglTerminate?(self.handle()) }))
    }

    /// Finishes the creation of a sync, which may have raced with `eglTerminate`.
    #[inline]
    pub fn admit(&self, timeline: &Timeline) -> Result<()> {
        self.syncs.admit(timeline).map_err(|_| NOT_INITIALIZED)
    }

    /// Whether it takes as many `eglTerminate` as `eglInitialize` (EGL_KHR_display_reference).
    fn tracks_references(&self) -> bool {
        let offered = has_extension(&self.driver.client_extensions, "EGL_KHR_display_reference");
        let Some(query) = self.driver.egl.query_display_attrib().filter(|_| offered) else {
            return false;
        };
        let mut tracks = 0;
        // SAFETY: the handle is the driver's, and the pointer is valid.
        thread::quietly(|| unsafe {
            query(self.handle(), egl::TRACK_REFERENCES_KHR as EGLint, &mut tracks)
        });
        self.driver.take_error() == egl::SUCCESS && tracks != 0
    }

    /// `text` as a string that stays valid, made once however often the display is initialized.
    pub fn intern(&self, text: String) -> &'static CStr {
        let text = CString::new(text).unwrap_or_default();
        let mut strings = lock(&self.strings);
        strings.iter().copied().find(|&known| *known == *text).unwrap_or_else(|| {
            let kept = &*Box::leak(text.into_boxed_c_str());
            strings.push(kept);
            kept
        })
    }
}
