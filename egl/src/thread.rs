//! Per-thread state: the error, the bound API, the label, and what is current.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::mem::ManuallyDrop;
use std::sync::{Arc, OnceLock};

use baton_driver::{Driver, gl_dispatch};
use baton_khronos::egl::{self, types::*};

use crate::context::Context;
use crate::display::Display;
use crate::{call, gl, logging};

/// What `eglGetError` will return.
#[derive(Clone, Copy)]
pub enum LastError {
    Code(EGLenum),
    /// The call went to this vendor, which knows.
    Vendor(&'static Driver),
}

/// The handles that are current on a thread.
#[derive(Clone, Copy)]
pub struct Current {
    pub display: &'static Display,
    pub context: EGLContext,
    pub draw: EGLSurface,
    pub read: EGLSurface,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    New,
    Attached,
    /// This is the one thread of a forked child, and has not called EGL there yet.
    Forked,
}

struct State {
    phase: Cell<Phase>,
    error: Cell<LastError>,
    api: Cell<EGLenum>,
    label: Cell<EGLLabelKHR>,
    quiet: Cell<bool>,
    current: Cell<Option<Current>>,
    /// Dropped by `on_thread_exit`. A Rust destructor would also run in `exit`, before the
    /// application's own handlers have finished with the context.
    context: ManuallyDrop<RefCell<Option<Arc<Context>>>>,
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
            context: ManuallyDrop::new(RefCell::new(None)),
        }
    };
}

/// Begins an EGL call: clears the error, and sets the thread up if this is its first.
#[inline]
pub fn enter() {
    succeed();
    attach();
}

/// Sets the thread up if it has not been.
#[inline]
pub fn attach() {
    if STATE.with(|state| state.phase.get()) != Phase::Attached {
        attach_slow();
    }
}

#[cold]
fn attach_slow() {
    static EXIT_KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    let forked = STATE.with(|state| state.phase.replace(Phase::Attached)) == Phase::Forked;
    let key = EXIT_KEY.get_or_init(|| {
        logging::start();
        let mut key = 0;
        // SAFETY: both handlers are functions of a library that is never unloaded.
        unsafe {
            libc::pthread_atfork(None, None, Some(on_fork));
            (libc::pthread_key_create(&mut key, Some(on_thread_exit)) == 0).then_some(key)
        }
    });
    if let Some(key) = *key {
        // SAFETY: the key exists. Any value but null makes its destructor run.
        unsafe { libc::pthread_setspecific(key, std::ptr::dangling::<u8>().cast()) };
    }
    if forked {
        // As under libglvnd, a child starts with no context. The record is the parent's to clean up.
        std::mem::forget(context());
        set_current(None);
    }
    if let Some(library) = gl_dispatch::loaded() {
        library.attach_thread();
        if forked {
            library.install(None);
        }
    }
}

extern "C" fn on_fork() {
    STATE.with(|state| state.phase.set(Phase::Forked));
    gl_dispatch::note_fork();
}

/// Like libglvnd, this leaves the driver to its own clean-up: its thread state may be gone by now.
extern "C" fn on_thread_exit(_: *mut c_void) {
    call::guarded((), || {
        // In a forked child this lets go of the parent's context untouched.
        if STATE.with(|state| state.phase.get()) == Phase::Forked {
            attach_slow();
        }
        if let (Some(_), Some(library)) = (current(), gl_dispatch::loaded()) {
            library.install(None);
        }
        set_current(None);
        // A later destructor of the application's may call EGL again.
        STATE.with(|state| state.phase.set(Phase::New));
    });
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
        LastError::Vendor(driver) => driver.take_error(),
        LastError::Code(code) => monolithic_error().unwrap_or(code),
    }
}

/// Applications call a monolithic driver's extension functions directly, unseen by Baton.
fn monolithic_error() -> Option<EGLenum> {
    let driver = baton_driver::loaded().first().filter(|driver| driver.vendor().is_none())?;
    Some(driver.take_error()).filter(|&code| code != egl::SUCCESS)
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
    // They would also clear an error that the application has yet to ask the vendor for.
    if let LastError::Vendor(driver) = STATE.with(|state| state.error.get()) {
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

/// Baton's record of the current context.
pub fn context() -> Option<Arc<Context>> {
    STATE.with(|state| state.context.borrow().clone())
}

pub fn set_current(current: Option<(Current, Arc<Context>)>) {
    let (current, context) = current.unzip();
    gl::set_current(context.as_ref());
    STATE.with(|state| {
        state.current.set(current);
        state.context.replace(context)
    });
}
