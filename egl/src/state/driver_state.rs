//! Asking a driver about a display's state. The questions leave no error and no debug message behind.

use baton_driver::{Driver, Functions, Vendor, has_extension};
use baton_khronos::egl::{self, types::*};

use super::thread;

/// Whether the driver takes `handle` for a display, initialized or not.
pub fn is_display(driver: &Driver, handle: EGLDisplay) -> bool {
    thread::quietly(|| {
        // SAFETY: the driver checks both arguments.
        let vendor = driver.egl.eglQueryString.map(|get| unsafe { get(handle, egl::VENDOR as _) });
        vendor.is_some_and(|text| !text.is_null()) || driver.take_error() != egl::BAD_DISPLAY
    })
}

/// Whether the driver takes the display for initialized. Some give their strings for any display,
/// so it is asked for its configs too.
pub fn is_initialized(driver: &Driver, handle: EGLDisplay) -> bool {
    thread::quietly(|| {
        if driver.query_string(handle, egl::VENDOR).is_none() {
            return false;
        }
        let mut count = 0;
        // SAFETY: the driver checks the handle, and without an array only writes the count.
        let listed = (driver.egl.eglGetConfigs)
            .map(|get| unsafe { get(handle, std::ptr::null_mut(), 0, &mut count) });
        listed != Some(egl::FALSE)
            || !matches!(driver.take_error(), egl::NOT_INITIALIZED | egl::BAD_DISPLAY)
    })
}

/// Whether a display that has just been terminated lives on, because the driver counts its users.
///
/// SwiftShader says that a display is initialized even after it has destroyed all that was on it. So
/// where the answer is yes, one more user comes and goes, and a surface shows what that does.
pub fn has_users(driver: &Driver, handle: EGLDisplay) -> bool {
    is_initialized(driver, handle)
        && thread::quietly(|| {
            let survives = surface_survives_a_user(&driver.egl, handle);
            driver.take_error();
            survives != Some(false)
        })
}

/// `None` if that cannot be tried.
fn surface_survives_a_user(egl: &Functions, dpy: EGLDisplay) -> Option<bool> {
    let wanted = [egl::SURFACE_TYPE, egl::PBUFFER_BIT, egl::RENDERABLE_TYPE, 0, egl::NONE];
    let size = [egl::WIDTH, 1, egl::HEIGHT, 1, egl::NONE];
    let (query, destroy) = (egl.eglQuerySurface?, egl.eglDestroySurface?);
    let (mut config, mut number) = (std::ptr::null(), 0);
    // SAFETY: the lists are whole, the pointers are valid, and the driver checks its handles.
    unsafe {
        egl.eglChooseConfig?(dpy, wanted.as_ptr().cast(), &mut config, 1, &mut number);
        let create = egl.eglCreatePbufferSurface.filter(|_| number == 1)?;
        let surface = Some(create(dpy, config, size.as_ptr().cast())).filter(|it| !it.is_null())?;
        if egl.eglInitialize?(dpy, &mut number, &mut 0) != egl::FALSE {
            egl.eglTerminate?(dpy);
        }
        let survives = query(dpy, surface, egl::WIDTH as EGLint, &mut number) != egl::FALSE;
        if survives {
            destroy(dpy, surface);
        }
        Some(survives)
    }
}

/// The EGL version of an initialized display, or of the driver itself for `EGL_NO_DISPLAY`.
/// Only EGL 1.5 has the latter.
pub fn version(driver: &Driver, handle: EGLDisplay) -> (EGLint, EGLint) {
    let parse = |text: String| {
        let (major, minor) = text.split(' ').next()?.split_once('.')?;
        Some((major.parse().ok()?, minor.parse().ok()?))
    };
    thread::quietly(|| driver.query_string(handle, egl::VERSION)).and_then(parse).unwrap_or((1, 4))
}

/// Whether the driver has EGL_KHR_display_reference itself.
pub fn has_display_reference(driver: &Driver) -> bool {
    // Under libglvnd, a vendor can only get this advertised among its platform extensions.
    let platforms = driver.vendor().map(Vendor::platform_extensions).unwrap_or_default();
    let lists = [&driver.client_extensions, &platforms];
    lists.iter().any(|list| has_extension(list, "EGL_KHR_display_reference"))
}

/// Whether the driver says that it takes as many `eglTerminate` as `eglInitialize`
/// (EGL_KHR_display_reference). Others count without saying so.
pub fn tracks_references(driver: &Driver, handle: EGLDisplay) -> bool {
    let Some(query) = driver.egl.query_display_attrib().filter(|_| has_display_reference(driver))
    else {
        return false;
    };
    let mut tracks = 0;
    // SAFETY: the handle is the driver's, and the pointer is valid.
    thread::quietly(|| unsafe { query(handle, egl::TRACK_REFERENCES_KHR as EGLint, &mut tracks) });
    driver.take_error() == egl::SUCCESS && tracks != 0
}
