//! The shape of every entry point: [`entry`] catches panics, sets the error and calls the debug
//! callback, around code that returns a `Result`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use baton_driver::Proc;
use baton_khronos::egl;
use baton_process::without_cancellation;

use crate::base::error::{Error, Result};
use crate::debug::{Object, callback};
use crate::dispatch::attach::attach;
use crate::state::{current, thread};

/// Runs the body of the entry point `name`. On an error it returns zero, false or null.
#[inline]
pub fn entry<T: Default>(name: &str, object: Object, body: impl FnOnce() -> Result<T>) -> T {
    entry_or(T::default(), name, object, body)
}

/// Runs the body of the entry point `name`. On an error it returns `failure`.
#[inline]
pub fn entry_or<T>(failure: T, name: &str, object: Object, body: impl FnOnce() -> Result<T>) -> T {
    without_cancellation(|| {
        let attempt = catch_unwind(AssertUnwindSafe(|| {
            enter();
            body()
        }));
        match attempt {
            Ok(Ok(value)) => return value,
            Ok(Err(error)) => fail(name, object, error),
            Err(_) => fail(name, object, Error::new(egl::BAD_ALLOC, "internal error in Baton")),
        }
        failure
    })
}

/// Tries a short way through an entry point, which must not reach a cancellation point. After `None`
/// the call has yet to be made, through [`entry`].
#[inline(always)]
pub fn shortcut<T>(body: impl FnOnce() -> Option<T>) -> Option<T> {
    catch_unwind(AssertUnwindSafe(body)).ok()?
}

/// Begins an EGL call: clears the error, and sets the thread up if this is its first.
#[inline]
pub fn enter() {
    thread::succeed();
    attach();
}

#[cold]
fn fail(name: &str, object: Object, error: Error) {
    let _ = catch_unwind(AssertUnwindSafe(|| callback::report(name, object, error)));
    thread::set_error(error.code);
}

/// Comes before the EGL function `name`, which may be a command of the current context and may flush
/// it. For the others this compiles to nothing.
#[inline(always)]
pub fn before_forwarding(name: &str) {
    if name.starts_with("eglSwapBuffers")
        || matches!(name, "eglPostSubBufferNV" | "eglCopyBuffers" | "eglBindTexImage")
    {
        current::pass_gate(name);
        current::note_flush();
    } else if name == "eglReleaseTexImage" {
        current::pass_gate(name);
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
            $crate::call::entry(stringify!($name), $crate::debug::Object::Display(dpy), || {
                $crate::call::before_forwarding(stringify!($name));
                let driver = $crate::dispatch::drivers::display(dpy)?.driver;
                // SAFETY: the application vouches for the arguments, as it would to the driver.
                $crate::state::forward::forward(driver, |egl| Some(unsafe { egl.$name?(dpy, $($argument),*) }))
            })
        }
    )*};
}
