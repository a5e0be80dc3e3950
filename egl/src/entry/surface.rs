//! EGL 1.5 sections 3.5, 3.6 and 3.10: surfaces, rendering to textures, and posting.

use std::ffi::{c_ulong, c_void};

use baton_khronos::egl::{self, types::*};

use crate::attribs::{Attribs, Element};
use crate::call::{Function, entry, forward};
use crate::debug::Subject;
use crate::display;
use crate::error::Error;

type Native = *const c_void;

pub const FUNCTIONS: &[Function] = functions![
    eglCreateWindowSurface,
    eglCreatePixmapSurface,
    eglCreatePlatformWindowSurface,
    eglCreatePlatformWindowSurfaceEXT,
    eglCreatePlatformPixmapSurface,
    eglCreatePlatformPixmapSurfaceEXT,
    eglCreatePbufferSurface,
    eglCreatePbufferFromClientBuffer,
    eglDestroySurface,
    eglSurfaceAttrib,
    eglQuerySurface,
    eglBindTexImage,
    eglReleaseTexImage,
    eglSwapBuffers,
    eglSwapInterval,
    eglCopyBuffers,
];

pub const IF_IN_DRIVER: &[Function] =
    functions![eglSwapBuffersWithDamageKHR, eglSwapBuffersWithDamageEXT];

forwarded! {
    eglCreateWindowSurface(config: EGLConfig, win: Native, attrib_list: *const EGLint) -> EGLSurface;
    eglCreatePixmapSurface(config: EGLConfig, pixmap: Native, attrib_list: *const EGLint) -> EGLSurface;
    eglCreatePbufferSurface(config: EGLConfig, attrib_list: *const EGLint) -> EGLSurface;
    eglCreatePbufferFromClientBuffer(buftype: EGLenum, buffer: EGLClientBuffer, config: EGLConfig, attrib_list: *const EGLint) -> EGLSurface;
    eglDestroySurface(surface: EGLSurface) -> EGLBoolean;
    eglSurfaceAttrib(surface: EGLSurface, attribute: EGLint, value: EGLint) -> EGLBoolean;
    eglQuerySurface(surface: EGLSurface, attribute: EGLint, value: *mut EGLint) -> EGLBoolean;
    eglBindTexImage(surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
    eglReleaseTexImage(surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
    eglSwapBuffers(surface: EGLSurface) -> EGLBoolean;
    eglSwapBuffersWithDamageKHR(surface: EGLSurface, rects: *const EGLint, n_rects: EGLint) -> EGLBoolean;
    eglSwapBuffersWithDamageEXT(surface: EGLSurface, rects: *const EGLint, n_rects: EGLint) -> EGLBoolean;
    eglSwapInterval(interval: EGLint) -> EGLBoolean;
    eglCopyBuffers(surface: EGLSurface, target: Native) -> EGLBoolean;
}

#[derive(Clone, Copy)]
enum Drawable {
    Window,
    Pixmap,
}

macro_rules! platform_surfaces {
    ($($name:ident: $drawable:ident, $element:ty;)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name(
            dpy: EGLDisplay,
            config: EGLConfig,
            native: Native,
            attrib_list: *const $element,
        ) -> EGLSurface {
            // SAFETY: the application vouches for the arguments.
            unsafe { create(stringify!($name), Drawable::$drawable, dpy, config, native, attrib_list) }
        }
    )*};
}

platform_surfaces! {
    eglCreatePlatformWindowSurface: Window, EGLAttrib;
    eglCreatePlatformWindowSurfaceEXT: Window, EGLint;
    eglCreatePlatformPixmapSurface: Pixmap, EGLAttrib;
    eglCreatePlatformPixmapSurfaceEXT: Pixmap, EGLint;
}

/// Creates a surface through the newest of the three generations of functions that the driver has.
///
/// # Safety
/// The arguments must be what `eglCreatePlatformWindowSurface` or its sibling takes.
unsafe fn create<E: Element>(
    name: &str,
    drawable: Drawable,
    dpy: EGLDisplay,
    config: EGLConfig,
    native: Native,
    list: *const E,
) -> EGLSurface {
    entry(name, Subject::Display(dpy), || {
        let display = display::find(dpy)?;
        let egl = &display.driver.egl;
        let (core, ext, first, bad_native) = match drawable {
            Drawable::Window => (
                egl.eglCreatePlatformWindowSurface,
                egl.eglCreatePlatformWindowSurfaceEXT,
                egl.eglCreateWindowSurface,
                egl::BAD_NATIVE_WINDOW,
            ),
            Drawable::Pixmap => (
                egl.eglCreatePlatformPixmapSurface,
                egl.eglCreatePlatformPixmapSurfaceEXT,
                egl.eglCreatePixmapSurface,
                egl::BAD_NATIVE_PIXMAP,
            ),
        };
        // SAFETY: the caller's promise covers the list, the handles, and the ID that `native` points
        // at on X11, where the first generation takes the ID itself.
        unsafe {
            let attribs = Attribs::read(list);
            if let Some(create) =
                core.filter(|_| size_of::<E>() == size_of::<EGLAttrib>() || ext.is_none())
            {
                return forward(display.driver, |_| {
                    Some(create(dpy, config, native, attribs.wide().as_ptr()))
                });
            }
            let native = match display.native.platform {
                _ if ext.is_some() => native,
                _ if native.is_null() => {
                    return Err(Error::new(bad_native, "the native handle is null"));
                }
                egl::PLATFORM_X11_KHR => *native.cast::<c_ulong>() as Native,
                egl::PLATFORM_XCB_EXT => *native.cast::<u32>() as usize as Native,
                _ => native,
            };
            let attribs = attribs.narrow()?;
            forward(display.driver, |_| Some(ext.or(first)?(dpy, config, native, attribs.as_ptr())))
        }
    })
}
