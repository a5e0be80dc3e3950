//! EGL 1.5 section 3.10: posting the colour buffer.

use std::ffi::c_void;

use baton_khronos::egl::types::*;

use crate::call::{Function, before_forwarding, entry};
use crate::debug::{Object, swaps};
use crate::dispatch::drivers;
use crate::state::forward::forward;
use crate::window;

pub const FUNCTIONS: &[Function] = functions![eglSwapBuffers, eglSwapInterval, eglCopyBuffers];

pub const IF_IN_DRIVER: &[Function] = functions![
    eglSwapBuffersWithDamageKHR,
    eglSwapBuffersWithDamageEXT,
    eglSwapBuffersRegionNOK,
    eglPostSubBufferNV
];

forwarded! {
    eglCopyBuffers(surface: EGLSurface, target: *const c_void) -> EGLBoolean;
}

#[unsafe(no_mangle)]
extern "C" fn eglSwapInterval(dpy: EGLDisplay, interval: EGLint) -> EGLBoolean {
    entry("eglSwapInterval", Object::Display(dpy), || {
        window::set_interval(drivers::display(dpy)?, interval)
    })
}

/// EGL_KHR_swap_buffers_with_damage has the driver refuse any other list.
fn is_damage(rects: *const EGLint, n_rects: EGLint) -> bool {
    n_rects == 0 || n_rects > 0 && !rects.is_null()
}

macro_rules! swaps {
    ($($(#[$exported:meta])? $name:ident($($argument:ident: $type:ty),*) if $is_valid:expr;)*) => {$(
        $(#[$exported])?
        unsafe extern "C" fn $name(
            dpy: EGLDisplay,
            surface: EGLSurface,
            $($argument: $type),*
        ) -> EGLBoolean {
            entry(stringify!($name), Object::Display(dpy), || {
                swaps::watched(stringify!($name), dpy, surface, || {
                    before_forwarding(stringify!($name));
                    let display = drivers::display(dpy)?;
                    let in_driver = || {
                        forward(display.driver, |egl| {
                            // SAFETY: the application vouches for the arguments.
                            Some(unsafe { egl.$name?(dpy, surface, $($argument),*) })
                        })
                    };
                    if $is_valid { window::swap(display, surface, in_driver) } else { in_driver() }
                })
            })
        }
    )*};
}

swaps! {
    #[unsafe(no_mangle)]
    eglSwapBuffers() if true;
    #[unsafe(no_mangle)]
    eglSwapBuffersWithDamageKHR(rects: *const EGLint, n_rects: EGLint) if is_damage(rects, n_rects);
    #[unsafe(no_mangle)]
    eglSwapBuffersWithDamageEXT(rects: *const EGLint, n_rects: EGLint) if is_damage(rects, n_rects);
    eglSwapBuffersRegionNOK(n_rects: EGLint, rects: *const EGLint) if is_damage(rects, n_rects);
    eglPostSubBufferNV(x: EGLint, y: EGLint, width: EGLint, height: EGLint)
        if x >= 0 && y >= 0 && width > 0 && height > 0;
}
