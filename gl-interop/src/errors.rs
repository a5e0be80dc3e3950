//! The layer's GL errors, and how they join the driver's.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use baton_khronos::gl::{self, types::GLenum};
use baton_timeline::lock;

use crate::context::Context;
use crate::debug;

/// A GL error code, and what the debug output and the log are told about it.
pub struct Error {
    pub code: GLenum,
    reason: &'static str,
}

/// The error is a reference so that a result fits in registers.
pub type Result<T> = std::result::Result<T, &'static Error>;

/// Makes the `&'static Error` with this GL code and reason.
macro_rules! error {
    ($code:ident, $reason:literal) => {
        &const { $crate::errors::Error::new(baton_khronos::gl::$code, $reason) }
    };
}
pub(crate) use error;

impl Error {
    pub const PANICKED: Self = Self::new(gl::OUT_OF_MEMORY, "internal error in Baton");
    pub const TERMINATED: Self = Self::new(gl::INVALID_OPERATION, "the display is terminated");
    /// The driver has recorded the error.
    pub const REFUSED: Self = Self::new(gl::NO_ERROR, "the context takes no commands");

    pub const fn new(code: GLenum, reason: &'static str) -> Self {
        Self { code, reason }
    }
}

/// A context's error flags, oldest first, which `glGetError` returns before it asks the driver.
#[derive(Default)]
pub struct Pending {
    any: AtomicBool,
    /// Whether the application's `glGetError` has been seen to come here. One that is linked from
    /// a vendor's own library does not.
    is_read: AtomicBool,
    codes: Mutex<VecDeque<GLenum>>,
}

impl Pending {
    fn set(&self, code: GLenum) {
        let mut codes = lock(&self.codes);
        if !codes.contains(&code) {
            codes.push_back(code);
        }
        self.any.store(true, Relaxed);
    }

    #[cold]
    fn take(&self) -> GLenum {
        let mut codes = lock(&self.codes);
        let code = codes.pop_front();
        self.any.store(!codes.is_empty(), Relaxed);
        code.unwrap_or(gl::NO_ERROR)
    }
}

/// `glGetError`.
#[inline(always)]
pub fn take(context: &Context, forward: impl FnOnce() -> GLenum) -> Result<GLenum> {
    context.errors.is_read.store(true, Relaxed);
    Ok(if context.errors.any.load(Relaxed) { context.errors.take() } else { forward() })
}

/// Clears the driver's error flags, and returns them.
pub fn take_from_driver(context: &Context) -> Vec<GLenum> {
    /// There are no more codes than this, and a lost context may never run out of errors.
    const MOST: usize = 8;
    // SAFETY: the context is current.
    let codes = std::iter::repeat_with(|| unsafe { context.driver.glGetError() });
    codes.take(MOST).take_while(|&code| code != gl::NO_ERROR).collect()
}

/// Moves the driver's errors to the layer's flags, and returns whether there were any.
fn collect(context: &Context) -> bool {
    let codes = take_from_driver(context);
    codes.iter().for_each(|&code| context.errors.set(code));
    !codes.is_empty()
}

/// Makes the application's call to the driver, and returns whether that is known to have failed.
pub fn is_refused(context: &Context, call: impl FnOnce()) -> bool {
    // Finding out takes the errors from the driver, so the application must get them from here.
    let collected = || context.errors.is_read.load(Relaxed) && collect(context);
    collected();
    call();
    collected()
}

/// Records that the entry point `function` has failed.
pub fn raise(context: &Context, function: &str, error: &Error) {
    let code = match error.code {
        gl::NO_ERROR => return,
        gl::INVALID_ENUM => "GL_INVALID_ENUM",
        gl::INVALID_VALUE => "GL_INVALID_VALUE",
        gl::INVALID_OPERATION => "GL_INVALID_OPERATION",
        _ => "GL_OUT_OF_MEMORY",
    };
    let text = format!("{code} in {function}: {}", error.reason);
    log::debug!("{text}");
    // The driver's errors came first, and so come out first.
    collect(context);
    context.errors.set(error.code);
    debug::report(context, error.code, text);
}
