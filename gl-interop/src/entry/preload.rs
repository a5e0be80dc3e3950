//! The layer's side of `libbaton-gl-preload.so`, which exports the intercepted names for programs
//! that link them from a vendor's own GL library.
//!
//! The layer looks for that library, not the other way round: so the library makes no EGL call,
//! which would clear the application's EGL error, and is inert in a process without Baton.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering};

use super::look_up;
use crate::base::driver::Proc;
use crate::state::current;

/// What the layer hands to the preload library. A new layout needs a new name for `CONNECT`.
#[repr(C)]
pub struct Link {
    /// Whether a context of Baton's is current on this thread.
    pub has_context: extern "C" fn() -> bool,
    /// The layer's entry point for a terminated name, or null.
    pub address: unsafe extern "C" fn(*const c_char) -> Proc,
}

/// The preload library's function that takes the [`Link`].
const CONNECT: &CStr = c"__baton_gl_preload_connect";

extern "C" fn has_context() -> bool {
    current::with(|_| true)
}

unsafe extern "C" fn address(name: *const c_char) -> Proc {
    // SAFETY: the preload library passes a terminated name.
    look_up::address(unsafe { CStr::from_ptr(name) })
}

/// Tells the preload library of the layer, if the process has that library.
#[inline]
pub(crate) fn connect() {
    static DONE: AtomicBool = AtomicBool::new(false);
    static LINK: Link = Link { has_context, address };
    if DONE.load(Ordering::Acquire) {
        return;
    }
    // Threads that race here each connect, which does no harm.
    // SAFETY: the name is terminated, and a function of that name has this type.
    unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, CONNECT.as_ptr());
        match std::mem::transmute::<Proc, Option<extern "C" fn(&'static Link)>>(found) {
            Some(connect) => connect(&LINK),
            // The application's next `dlerror` must not report this look-up.
            None => _ = libc::dlerror(),
        }
    }
    DONE.store(true, Ordering::Release);
}
