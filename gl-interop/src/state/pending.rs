//! A context's error flags.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use baton_khronos::gl::types::GLenum;
use baton_process::lock;

/// Counts the errors of all contexts, above the `NEVER_READ` flag. A thread always sees those of its
/// own context, as it has either set them or taken the context over from the thread that did.
static ALL: AtomicUsize = AtomicUsize::new(NEVER_READ);
const NEVER_READ: usize = 1;
const ONE_ERROR: usize = 2;

/// The errors, oldest first, which `glGetError` returns before it asks the driver.
#[derive(Default)]
pub struct Pending(Mutex<VecDeque<GLenum>>);

impl Pending {
    /// Whether the application's `glGetError` has been seen to come here. One that is linked from
    /// a vendor's own library does not.
    pub fn is_read() -> bool {
        ALL.load(Relaxed) & NEVER_READ == 0
    }

    /// Whether [`take`](Self::take) has nothing to do, in any context.
    #[inline(always)]
    pub fn is_idle() -> bool {
        ALL.load(Relaxed) == 0
    }

    pub fn set(&self, code: GLenum) {
        let mut codes = lock(&self.0);
        if !codes.contains(&code) {
            codes.push_back(code);
            ALL.fetch_add(ONE_ERROR, Relaxed);
        }
    }

    /// The oldest error, for the application's `glGetError`.
    #[inline(always)]
    pub fn take(&self) -> Option<GLenum> {
        if Self::is_idle() { None } else { self.take_slow() }
    }

    #[cold]
    fn take_slow(&self) -> Option<GLenum> {
        if !Self::is_read() {
            ALL.fetch_and(!NEVER_READ, Relaxed);
        }
        let code = lock(&self.0).pop_front()?;
        ALL.fetch_sub(ONE_ERROR, Relaxed);
        Some(code)
    }
}

impl Drop for Pending {
    fn drop(&mut self) {
        ALL.fetch_sub(lock(&self.0).len() * ONE_ERROR, Relaxed);
    }
}
