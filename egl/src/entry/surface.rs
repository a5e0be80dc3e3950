//! EGL 1.5 sections 3.5 and 3.6: surfaces, and rendering to textures.

use std::ffi::c_void;

use baton_driver::has_extension;
use baton_khronos::egl::{self, types::*};

use crate::base::attribs::{Attribs, Element};
use crate::base::error::{Error, Result};
use crate::base::form::{Form, Support};
use crate::call::{Function, entry};
use crate::debug::{Object, swaps};
use crate::dispatch::drivers;
use crate::state::display::{self, Display};
use crate::state::forward::forward;
use crate::window;

type Native = *const c_void;

pub const FUNCTIONS: &[Function] = functions![
    eglCreateWindowSurface,
    eglCreatePixmapSurface,
    eglCreatePlatformWindowSurface,
    eglCreatePlatformPixmapSurface,
    eglCreatePbufferSurface,
    eglCreatePbufferFromClientBuffer,
    eglDestroySurface,
    eglSurfaceAttrib,
    eglQuerySurface,
    eglBindTexImage,
    eglReleaseTexImage,
];

pub const OF_LIBGLVND: &[Function] =
    functions![eglCreatePlatformWindowSurfaceEXT, eglCreatePlatformPixmapSurfaceEXT];

forwarded! {
    eglCreatePixmapSurface(config: EGLConfig, pixmap: Native, attrib_list: *const EGLint) -> EGLSurface;
    eglCreatePbufferSurface(config: EGLConfig, attrib_list: *const EGLint) -> EGLSurface;
    eglCreatePbufferFromClientBuffer(buftype: EGLenum, buffer: EGLClientBuffer, config: EGLConfig, attrib_list: *const EGLint) -> EGLSurface;
    eglSurfaceAttrib(surface: EGLSurface, attribute: EGLint, value: EGLint) -> EGLBoolean;
    eglBindTexImage(surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
    eglReleaseTexImage(surface: EGLSurface, buffer: EGLint) -> EGLBoolean;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglCreateWindowSurface(
    dpy: EGLDisplay,
    config: EGLConfig,
    win: Native,
    attrib_list: *const EGLint,
) -> EGLSurface {
    entry("eglCreateWindowSurface", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        let surface = forward(display.driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglCreateWindowSurface?(dpy, config, win, attrib_list) })
        })?;
        window::add_surface(display, surface, config, win as usize);
        Ok(surface)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglDestroySurface(dpy: EGLDisplay, surface: EGLSurface) -> EGLBoolean {
    entry("eglDestroySurface", Object::Display(dpy), || {
        let display = display::find(dpy)?;
        // First, since the driver may give the handle to another thread's new surface.
        window::remove_surface(display, surface);
        swaps::forget(display, surface);
        // SAFETY: the driver checks the handle.
        forward(display.driver, |egl| Some(unsafe { egl.eglDestroySurface?(dpy, surface) }))
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglQuerySurface(
    dpy: EGLDisplay,
    surface: EGLSurface,
    attribute: EGLint,
    value: *mut EGLint,
) -> EGLBoolean {
    entry("eglQuerySurface", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        let done = forward(display.driver, |egl| {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            Some(unsafe { egl.eglQuerySurface?(dpy, surface, attribute, value) })
        })?;
        if done != egl::FALSE
            && attribute as EGLenum == egl::BUFFER_AGE_EXT
            // SAFETY: the driver has just written there.
            && let Some(age) = unsafe { value.as_mut() }
            && !window::is_true_age(display, surface, *age)
        {
            // EGL_EXT_buffer_age: the contents are undefined.
            *age = 0;
        }
        Ok(done)
    })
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
    entry(name, Object::Display(dpy), || {
        let display = display::find(dpy)?;
        // SAFETY: the caller's promise.
        let surface = unsafe { create_in_driver(drawable, display, config, native, list) }?;
        if matches!(drawable, Drawable::Window) && !surface.is_null() && !native.is_null() {
            let native = window::by_value(display.natives.newest().platform, native);
            window::add_surface(display, surface, config, native as usize);
        }
        Ok(surface)
    })
}

/// Creates a surface through whichever of the three generations of functions the driver serves.
///
/// # Safety
/// As for [`create`].
unsafe fn create_in_driver<E: Element>(
    drawable: Drawable,
    display: &Display,
    config: EGLConfig,
    native: Native,
    list: *const E,
) -> Result<EGLSurface> {
    let (dpy, driver, egl) = (display.handle(), display.driver, &display.driver.egl);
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
    // SAFETY: the caller's promise.
    let attribs = unsafe { Attribs::read(list) };
    let is_1_5 = display.session().ok().is_none_or(|session| session.driver_has_1_5());
    let has_platforms = has_extension(&driver.client_extensions, "EGL_EXT_platform_base");
    let supports = (Support::of(core, is_1_5), Support::of(ext, has_platforms));
    // SAFETY: the caller's promise covers the handles, and each list is whole.
    let made = unsafe {
        match (attribs.platform_form(supports.0, supports.1), core, ext) {
            (Some((Form::Core, support)), Some(create), _) => {
                Some((attribs.wide(|list| create(dpy, config, native, list)), support))
            }
            (Some((_, support)), _, Some(create)) => {
                Some((attribs.narrow(|list| create(dpy, config, native, list))?, support))
            }
            _ => None,
        }
    };
    if let Some((surface, support)) = made {
        let surface = forward(driver, |_| Some(surface))?;
        // A stub gives neither a surface nor an error. A vendor's error has not been asked for.
        if !surface.is_null() || support == Support::Listed || driver.vendor().is_some() {
            return Ok(surface);
        }
    }
    if native.is_null() {
        return Err(Error::new(bad_native, "the native handle is null"));
    }
    let native = window::by_value(display.natives.newest().platform, native);
    attribs.narrow(|list| {
        // SAFETY: as above.
        forward(driver, |_| Some(unsafe { first?(dpy, config, native, list) }))
    })?
}
