//! Holds off `fork` for a few system calls, while a descriptor is open that no child may inherit.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static mut LOCK: libc::pthread_mutex_t = libc::PTHREAD_MUTEX_INITIALIZER;

extern "C" fn lock() {
    // SAFETY: the mutex is initialised, and never moves.
    unsafe { libc::pthread_mutex_lock(&raw mut LOCK) };
}

extern "C" fn unlock() {
    // SAFETY: each call follows this thread's call of `lock`, or that of the thread it is a fork of.
    unsafe { libc::pthread_mutex_unlock(&raw mut LOCK) };
}

/// While this lives, `fork` waits. Its holder must not block or allocate: the forking thread may
/// have locked the allocator already.
pub(super) struct NoForks(PhantomData<*const ()>);

impl NoForks {
    pub fn begin() -> Self {
        static REGISTERED: AtomicBool = AtomicBool::new(false);
        if !REGISTERED.swap(true, Relaxed) {
            // SAFETY: the handlers only touch the mutex, and the library is never unloaded.
            unsafe { libc::pthread_atfork(Some(lock), Some(unlock), Some(unlock)) };
        }
        lock();
        Self(PhantomData)
    }
}

impl Drop for NoForks {
    fn drop(&mut self) {
        unlock();
    }
}
