//! The shape of every entry point.

use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_driver::{Driver, Functions, Proc};
use baton_khronos::egl;
use baton_timeline::without_cancellation;

use crate::debug::{self, Subject};
use crate::error::{Error, Result};
use crate::thread::{self, LastError};

/// Runs the body of the entry point `name`. On an error it returns zero, false or null.
#[inline]
pub fn entry<T: Default>(name: &str, subject: Subject, body: impl FnOnce() -> Result<T>) -> T {
    entry_or(T::default(), name, subject, body)
}

/// Runs the body of the entry point `name`. On an error it returns `failure`.
#[inline]
pub fn entry_or<T>(
    failure: T,
    name: &str,
    subject: Subject,
    body: impl FnOnce() -> Result<T>,
) -> T {
    without_cancellation(|| {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            thread::enter();
            body()
        }));
        let panicked = Error::new(egl::BAD_ALLOC, "internal error in Baton");
        attempt.unwrap_or(Err(panicked)).unwrap_or_else(|error| {
            fail(name, subject, error);
            failure
        })
    })
}

#[cold]
fn fail(name: &str, subject: Subject, error: Error) {
    let _ = catch_unwind(AssertUnwindSafe(|| debug::report(name, subject, error)));
    thread::set_error(error.code);
}

/// Runs code that drivers and the C library call, where there is no EGL error to set.
pub fn guarded<T>(failure: T, body: impl FnOnce() -> T) -> T {
    catch_unwind(AssertUnwindSafe(body)).unwrap_or(failure)
}

/// Hands the application's call to `driver`, whose error becomes the call's.
/// `call` returns `None` if the driver lacks the function.
#[inline]
pub fn forward<T>(
    driver: &'static Driver,
    call: impl FnOnce(&Functions) -> Option<T>,
) -> Result<T> {
    let result = call(&driver.egl).ok_or(Error::UNSUPPORTED)?;
    if driver.vendor().is_some() {
        // The glvnd ABI wants the error asked for only when the application does.
        thread::set_last_error(LastError::Vendor(driver));
        return Ok(result);
    }
    // Taken now, so that an error found later is from a function that was called directly.
    match driver.take_error() {
        egl::SUCCESS => Ok(result),
        code => Err(Error::from_code(driver, code)),
    }
}

/// A function that `eglGetProcAddress` knows.
pub struct Function {
    pub name: &'static str,
    pub address: Proc,
}

/// Lists entry points as a `&[Function]`.
macro_rules! functions {
    ($($name:ident),* $(,)?) => {
        &[$($crate::call::Function { name: stringify!($name), address: $name as _ }),*]
    };
}

/// Defines exported entry points that only pass their arguments to their display's driver.
macro_rules! forwarded {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(dpy: EGLDisplay, $($argument: $type),*) -> $result {
            $crate::call::entry(stringify!($name), $crate::debug::Subject::Display(dpy), || {
                $crate::debug::flushes::note_call(stringify!($name));
                let driver = $crate::display::find(dpy)?.driver;
                // SAFETY: the application vouches for the arguments, as it would to the driver.
                $crate::call::forward(driver, |egl| Some(unsafe { egl.$name?(dpy, $($argument),*) }))
            })
        }
    )*};
}
