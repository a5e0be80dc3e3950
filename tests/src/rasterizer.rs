//! Holds llvmpipe's rasterizer still, so that a real GL fence stays unsignaled.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use crate::{eventually, threads_named, wait_until_asleep};

static HOLD: AtomicBool = AtomicBool::new(false);
static HELD: AtomicBool = AtomicBool::new(false);

extern "C" fn stand_still(_: c_int) {
    HELD.store(true, SeqCst);
    while HOLD.load(SeqCst) {
        // SAFETY: this only sleeps for a millisecond, and a signal handler may call it.
        unsafe { libc::poll(std::ptr::null_mut(), 0, 1) };
    }
    HELD.store(false, SeqCst);
}

/// The one thread that `LP_NUM_THREADS=1` leaves.
pub struct Rasterizer(i32);

impl Rasterizer {
    /// Call this before opening Vulkan, since lavapipe has a thread of the same name.
    pub fn find() -> Self {
        let mut found = None;
        eventually("llvmpipe's thread has its name", || {
            found = threads_named("llvmpipe-0").first().copied();
            found.is_some()
        });
        Self(found.unwrap())
    }

    /// Stops it.
    pub fn hold(&self) {
        // Asleep, it holds none of the driver's locks.
        wait_until_asleep(self.0);
        HOLD.store(true, SeqCst);
        // SAFETY: the handler is async-signal-safe. Mesa's threads leave SIGSYS unblocked.
        unsafe {
            libc::signal(libc::SIGSYS, stand_still as *const () as usize);
            libc::syscall(libc::SYS_tgkill, libc::getpid(), self.0, libc::SIGSYS);
        }
        eventually("the rasterizer stands still", || HELD.load(SeqCst));
    }

    /// Lets it go on.
    pub fn release(&self) {
        HOLD.store(false, SeqCst);
        eventually("the rasterizer goes on", || !HELD.load(SeqCst));
    }
}
