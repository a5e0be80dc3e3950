//! Per-thread state: the error, the bound API, the label, and the current handles.

use std::cell::Cell;

use baton_driver::Driver;
use baton_khronos::egl::{self, types::*};

/// What `eglGetError` will return.
#[derive(Clone, Copy)]
pub enum LastError {
    Code(EGLenum),
    /// The call went to this driver, which knows.
    Driver(&'static Driver),
}

/// The handles that are current on a thread.
#[derive(Clone, Copy)]
pub struct Current {
    pub driver: &'static Driver,
    pub display: EGLDisplay,
    pub context: EGLContext,
    pub draw: EGLSurface,
    pub read: EGLSurface,
}

impl Current {
    /// The arguments that release this context.
    pub fn without_context(self) -> Self {
        Self { context: egl::NO_CONTEXT, draw: egl::NO_SURFACE, read: egl::NO_SURFACE, ..self }
    }
}

/// How far a thread has been set up.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    New,
    Attached,
    /// This is the one thread of a forked child, and has not called EGL there yet.
    Forked,
}

/// All in one variable, since a library pays a call to find each.
struct State {
    phase: Cell<Phase>,
    error: Cell<LastError>,
    api: Cell<EGLenum>,
    label: Cell<EGLLabelKHR>,
    quiet: Cell<bool>,
    current: Cell<Option<Current>>,
}

thread_local! {
    static STATE: State = const {
        State {
            phase: Cell::new(Phase::New),
            error: Cell::new(LastError::Code(egl::SUCCESS)),
            api: Cell::new(egl::OPENGL_ES_API),
            label: Cell::new(std::ptr::null()),
            quiet: Cell::new(false),
            current: Cell::new(None),
        }
    };
}

#[inline]
pub fn phase() -> Phase {
    STATE.with(|state| state.phase.get())
}

#[inline]
pub fn is_attached() -> bool {
    phase() == Phase::Attached
}

/// Returns the phase before.
pub fn set_phase(phase: Phase) -> Phase {
    STATE.with(|state| state.phase.replace(phase))
}

/// Records that the call has succeeded.
#[inline]
pub fn succeed() {
    set_last_error(LastError::Code(egl::SUCCESS));
}

#[inline]
pub fn set_last_error(error: LastError) {
    STATE.with(|state| state.error.set(error));
}

/// Records an error, which replaces any that a monolithic driver still holds.
pub fn set_error(code: EGLenum) {
    monolithic_error();
    set_last_error(LastError::Code(code));
}

/// The thread's error, which this clears.
pub fn take_error() -> EGLenum {
    match STATE.with(|state| state.error.replace(LastError::Code(egl::SUCCESS))) {
        LastError::Driver(driver) => driver.take_error(),
        LastError::Code(code) => monolithic_error().unwrap_or(code),
    }
}

/// Applications call a monolithic driver's extension functions directly, unseen by Baton.
fn monolithic_error() -> Option<EGLenum> {
    Some(baton_driver::monolithic()?.take_error()).filter(|&code| code != egl::SUCCESS)
}

pub fn api() -> EGLenum {
    STATE.with(|state| state.api.get())
}

pub fn set_api(api: EGLenum) {
    STATE.with(|state| state.api.set(api));
}

pub fn label() -> EGLLabelKHR {
    STATE.with(|state| state.label.get())
}

pub fn set_label(label: EGLLabelKHR) {
    STATE.with(|state| state.label.set(label));
}

/// Runs calls that Baton makes for its own ends. The driver's debug messages about them would name
/// functions that the application has not called, so they are dropped.
pub fn quietly<T>(calls: impl FnOnce() -> T) -> T {
    // They would also clear an error that the application has yet to ask the driver for.
    if let LastError::Driver(driver) = STATE.with(|state| state.error.get()) {
        set_last_error(LastError::Code(driver.take_error()));
    }
    let before = STATE.with(|state| state.quiet.replace(true));
    let result = calls();
    STATE.with(|state| state.quiet.set(before));
    result
}

pub fn is_quiet() -> bool {
    STATE.with(|state| state.quiet.get())
}

#[inline]
pub fn current() -> Option<Current> {
    STATE.with(|state| state.current.get())
}

pub(super) fn set_current(current: Option<Current>) {
    STATE.with(|state| state.current.set(current));
}
