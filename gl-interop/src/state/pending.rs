//! A context's error flags.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use baton_khronos::gl::types::GLenum;
use baton_process::lock;

/// How many contexts are not idle. A thread always finds its own counted, as it has either changed
/// that context or taken it over from the thread that did.
static NOT_IDLE: AtomicUsize = AtomicUsize::new(0);

/// The errors, oldest first, which `glGetError` returns before it asks the driver.
pub struct Pending {
    /// Whether it has no errors and is known to be read, so that `glGetError` need not come here.
    is_idle: AtomicBool,
    is_read: AtomicBool,
    codes: Mutex<VecDeque<GLenum>>,
}

impl Pending {
    pub fn new(is_read: bool) -> Self {
        let new = Self { is_idle: true.into(), is_read: is_read.into(), codes: Mutex::default() };
        new.set_idle(is_read);
        new
    }

    /// Whether the application's `glGetError` is known to come here. One that is linked from a
    /// vendor's own library does not.
    pub fn is_read(&self) -> bool {
        self.is_read.load(Relaxed)
    }

    /// Whether [`take`](Self::take) has nothing to do, in any context.
    #[inline(always)]
    pub fn are_all_idle() -> bool {
        NOT_IDLE.load(Relaxed) == 0
    }

    pub fn set(&self, code: GLenum) {
        let mut codes = lock(&self.codes);
        if !codes.contains(&code) {
            codes.push_back(code);
        }
        self.set_idle(false);
    }

    /// The oldest error, for the application's `glGetError`.
    #[inline(always)]
    pub fn take(&self) -> Option<GLenum> {
        if self.is_idle.load(Relaxed) { None } else { self.take_slow() }
    }

    #[cold]
    fn take_slow(&self) -> Option<GLenum> {
        self.is_read.store(true, Relaxed);
        let mut codes = lock(&self.codes);
        let code = codes.pop_front();
        self.set_idle(codes.is_empty());
        code
    }

    fn set_idle(&self, is_idle: bool) {
        match (self.is_idle.swap(is_idle, Relaxed), is_idle) {
            (true, false) => _ = NOT_IDLE.fetch_add(1, Relaxed),
            (false, true) => _ = NOT_IDLE.fetch_sub(1, Relaxed),
            _ => {}
        }
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        self.set_idle(true);
    }
}
