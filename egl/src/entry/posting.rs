//! EGL 1.5 section 3.10: posting the colour buffer.

use std::ffi::c_void;

use baton_khronos::egl::types::*;

use crate::call::{Function, before_forwarding, entry};
use crate::debug::{Object, swaps};
use crate::dispatch::drivers;
use crate::state::forward::forward;
use crate::window;

pub const FUNCTIONS: &[Function] = functions![eglSwapBuffers, eglSwapInterval, eglCopyBuffers];

pub const IF_IN_DRIVER: &[Function] =
    functions![eglSwapBuffersWithDamageKHR, eglSwapBuffersWithDamageEXT];

forwarded! {
    eglSwapInterval(interval: EGLint) -> EGLBoolean;
    eglCopyBuffers(surface: EGLSurface, target: *const c_void) -> EGLBoolean;
}

macro_rules! swaps {
    ($($name:ident($($argument:ident: $type:ty),*);)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            dpy: EGLDisplay,
            surface: EGLSurface,
            $($argument: $type),*
        ) -> EGLBoolean {
            entry(stringify!($name), Object::Display(dpy), || {
                swaps::watched(stringify!($name), dpy, surface, || {
                    before_forwarding(stringify!($name));
                    let display = drivers::display(dpy)?;
                    window::swap(display, surface, || {
                        forward(display.driver, |egl| {
                            // SAFETY: the application vouches for the arguments.
                            Some(unsafe { egl.$name?(dpy, surface, $($argument),*) })
                        })
                    })
                })
            })
        }
    )*};
}

swaps! {
    eglSwapBuffers();
    eglSwapBuffersWithDamageKHR(rects: *const EGLint, n_rects: EGLint);
    eglSwapBuffersWithDamageEXT(rects: *const EGLint, n_rects: EGLint);
}
