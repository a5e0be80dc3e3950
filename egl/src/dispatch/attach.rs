//! A thread's first call, its end, and its life after a fork.

use std::ffi::c_void;
use std::sync::OnceLock;

use baton_driver::gl_dispatch;

use crate::base::error::guarded;
use crate::debug;
use crate::state::current;
use crate::state::thread::{self, Phase};
use crate::window;

/// Sets the thread up if it has not been.
#[inline]
pub fn attach() {
    if !thread::is_attached() {
        attach_slow();
    }
}

#[cold]
fn attach_slow() {
    static EXIT_KEY: OnceLock<Option<libc::pthread_key_t>> = OnceLock::new();
    let forked = thread::set_phase(Phase::Attached) == Phase::Forked;
    let key = EXIT_KEY.get_or_init(|| {
        debug::start();
        window::swap_timeout();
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
        std::mem::forget(current::record());
        current::set(None);
    }
    if let Some(library) = gl_dispatch::loaded() {
        library.attach_thread();
        if forked {
            library.install(None);
        }
    }
}

extern "C" fn on_fork() {
    thread::set_phase(Phase::Forked);
    gl_dispatch::note_fork();
}

/// Like libglvnd, this leaves the driver to its own clean-up: its thread state may be gone by now.
extern "C" fn on_thread_exit(_: *mut c_void) {
    guarded((), || {
        // In a forked child this lets go of the parent's context untouched.
        if thread::phase() == Phase::Forked {
            attach_slow();
        }
        if let (Some(_), Some(library)) = (thread::current(), gl_dispatch::loaded()) {
            library.install(None);
        }
        current::set(None);
        // A later destructor of the application's may call EGL again.
        thread::set_phase(Phase::New);
    });
}
