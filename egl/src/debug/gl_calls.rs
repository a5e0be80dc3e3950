//! The GL calls that diagnostics watch: those that flush or may block, and those on the driver's fences.
//!
//! The wrappers go into the dispatch tables only while diagnostics are on.

use std::ffi::{CStr, c_void};

use baton_diagnostics::{Blocked, if_slow};
use baton_driver::{Driver, Proc};
use baton_gl_interop::WaitStatus;
use baton_khronos::gl::types::*;
use baton_process::without_cancellation;

use super::gl_functions::{FLUSH, Wrapped};
use super::{commands, gl_fences};
use crate::base::error::guarded;
use crate::state::current;

/// Each item has a wrapper's name, the function that handles it, and the signature. A handler gets
/// the driver's function, and the arguments in the brackets.
macro_rules! wrappers {
    ($($name:ident $(in $wrapped:ident)?, $handler:path [$($given:expr),*],
        ($($argument:ident: $type:ty),*) -> $result:ty;)*) => {
        fn find(name: &CStr) -> Option<(&'static Wrapped, Proc)> {
            $(if name.to_bytes() == stringify!($name).as_bytes() {
                static WRAPPED: &Wrapped = wrappers!(@storage $($wrapped)?);
                #[allow(clippy::unused_unit, unused_unsafe)]
                unsafe extern "C" fn $name($($argument: $type),*) -> $result {
                    type Function = Option<unsafe extern "C" fn($($type),*) -> $result>;
                    // SAFETY: the address is null or the current context's function of this name, and
                    // the application vouches for the arguments, as it would to the driver.
                    run(|| unsafe {
                        let driver = std::mem::transmute::<usize, Function>(WRAPPED.current());
                        let call = || driver.map(|it| it($($argument),*)).unwrap_or_default();
                        $handler(call, $($given),*)
                    })
                }
                return Some((WRAPPED, $name as Proc));
            })*
            None
        }
    };
    (@storage $wrapped:ident) => { &$wrapped };
    (@storage) => {{
        static OWN: Wrapped = Wrapped::new();
        &OWN
    }};
}

wrappers! {
    glFlush in FLUSH, flush [], () -> ();
    glFinish, finish [], () -> ();
    glReadPixels, read ["glReadPixels"],
        (x: GLint, y: GLint, width: GLsizei, height: GLsizei, format: GLenum, kind: GLenum,
         pixels: *mut c_void) -> ();
    glReadnPixels, read ["glReadPixels"],
        (x: GLint, y: GLint, width: GLsizei, height: GLsizei, format: GLenum, kind: GLenum,
         size: GLsizei, pixels: *mut c_void) -> ();
    glGetTexImage, read ["glGetTexImage"],
        (target: GLenum, level: GLint, format: GLenum, kind: GLenum, pixels: *mut c_void) -> ();
    glBlitFramebuffer, time ["glBlitFramebuffer"],
        (left: GLint, bottom: GLint, right: GLint, top: GLint, to_left: GLint, to_bottom: GLint,
         to_right: GLint, to_top: GLint, mask: GLbitfield, filter: GLenum) -> ();
    glCopyTexSubImage2D, time ["glCopyTexSubImage2D"],
        (target: GLenum, level: GLint, to_x: GLint, to_y: GLint, x: GLint, y: GLint, width: GLsizei,
         height: GLsizei) -> ();
    glLinkProgram, time ["glLinkProgram"], (program: GLuint) -> ();
    glClear, if_slow ["glClear"], (mask: GLbitfield) -> ();
    glDrawArrays, if_slow ["glDrawArrays"], (mode: GLenum, first: GLint, count: GLsizei) -> ();
    glDrawArraysInstanced, if_slow ["glDrawArraysInstanced"],
        (mode: GLenum, first: GLint, count: GLsizei, instances: GLsizei) -> ();
    glDrawElements, if_slow ["glDrawElements"],
        (mode: GLenum, count: GLsizei, kind: GLenum, indices: *const c_void) -> ();
    glDrawElementsInstanced, if_slow ["glDrawElementsInstanced"],
        (mode: GLenum, count: GLsizei, kind: GLenum, indices: *const c_void, instances: GLsizei) -> ();
    glTexImage2D, if_slow ["glTexImage2D"],
        (target: GLenum, level: GLint, inner: GLint, width: GLsizei, height: GLsizei, border: GLint,
         format: GLenum, kind: GLenum, pixels: *const c_void) -> ();
    glTexSubImage2D, if_slow ["glTexSubImage2D"],
        (target: GLenum, level: GLint, x: GLint, y: GLint, width: GLsizei, height: GLsizei,
         format: GLenum, kind: GLenum, pixels: *const c_void) -> ();
    glMapBufferRange, if_slow ["glMapBufferRange"],
        (target: GLenum, offset: GLintptr, length: GLsizeiptr, access: GLbitfield) -> *mut c_void;
    glFenceSync, gl_fences::create [], (condition: GLenum, flags: GLbitfield) -> GLsync;
    glDeleteSync, gl_fences::delete [sync], (sync: GLsync) -> ();
    glClientWaitSync, gl_fences::client_wait [sync, flags, timeout],
        (sync: GLsync, flags: GLbitfield, timeout: u64) -> WaitStatus;
    glWaitSync, gl_fences::server_wait [sync], (sync: GLsync, flags: GLbitfield, timeout: u64) -> ();
    glGetSynciv, gl_fences::query [sync, name, size, values],
        (sync: GLsync, name: GLenum, size: GLsizei, length: *mut GLsizei, values: *mut GLint) -> ();
}

/// What to serve the GL function `name` of `driver` with, in place of `function`.
pub fn watched(driver: &Driver, name: &CStr, function: Proc) -> Proc {
    if baton_diagnostics::is_on()
        && !function.is_null()
        && let Some((wrapped, wrapper)) = find(name)
        && wrapped.set(driver, function)
    {
        return wrapper;
    }
    function
}

/// A driver's sleep may be a cancellation point.
fn run<T: Default>(body: impl FnOnce() -> T) -> T {
    without_cancellation(|| guarded(T::default(), body))
}

fn flush(flush: impl FnOnce()) {
    current::note_flush();
    time(flush, "glFlush");
}

fn finish(finish: impl FnOnce()) {
    current::note_flush();
    let _blocked = commands::begin("glFinish");
    finish();
}

/// This is no flush, since a read into a buffer need not wait.
fn read(read: impl FnOnce(), function: &'static str) {
    let _blocked = commands::begin(function);
    read();
}

fn time(call: impl FnOnce(), function: &'static str) {
    let _blocked = Blocked::in_passing(function);
    call();
}
