//! EGL 1.5 sections 3.1 to 3.3: errors, initialization and versioning.

use std::ffi::{CStr, c_char, c_void};

use baton_khronos::egl::{self, types::*};
use baton_vulkan::core::is_driver_thread;

use crate::base::attribs::{Attribs, Element};
use crate::base::error::{Result, guarded};
use crate::call::{Function, entry};
use crate::debug::Object;
use crate::dispatch::{default_device, drivers, get_display};
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::{driver_state, thread};
use crate::{extensions, sync};

pub const FUNCTIONS: &[Function] = functions![
    eglGetError,
    eglGetDisplay,
    eglGetPlatformDisplay,
    eglInitialize,
    eglTerminate,
    eglQueryString,
];

pub const OF_LIBGLVND: &[Function] = functions![eglGetPlatformDisplayEXT];

#[unsafe(no_mangle)]
extern "C" fn eglGetError() -> EGLint {
    guarded(egl::BAD_ALLOC, thread::take_error) as EGLint
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetDisplay(display_id: *const c_void) -> EGLDisplay {
    entry("eglGetDisplay", Object::Thread, || {
        if display_id.is_null()
            && let Some(device) = default_device::choice()?
        {
            return Ok(device.display());
        }
        get_display::get_display(display_id as usize)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetPlatformDisplay(
    platform: EGLenum,
    native_display: *const c_void,
    attrib_list: *const EGLAttrib,
) -> EGLDisplay {
    // SAFETY: the application vouches for the list.
    unsafe { get_platform_display("eglGetPlatformDisplay", platform, native_display, attrib_list) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetPlatformDisplayEXT(
    platform: EGLenum,
    native_display: *const c_void,
    attrib_list: *const EGLint,
) -> EGLDisplay {
    // SAFETY: the application vouches for the list.
    unsafe {
        get_platform_display("eglGetPlatformDisplayEXT", platform, native_display, attrib_list)
    }
}

/// # Safety
/// `list` must be null or an attribute list.
unsafe fn get_platform_display<E: Element>(
    name: &str,
    platform: EGLenum,
    handle: *const c_void,
    list: *const E,
) -> EGLDisplay {
    entry(name, Object::Thread, || {
        // SAFETY: the caller's promise.
        let attribs = unsafe { Attribs::read(list) };
        get_display::get_platform_display(platform, handle as usize, &attribs)
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn eglInitialize(
    dpy: EGLDisplay,
    major: *mut EGLint,
    minor: *mut EGLint,
) -> EGLBoolean {
    entry("eglInitialize", Object::Display(dpy), || {
        let Some(version) = initialize(drivers::display(dpy)?)? else {
            return Ok(egl::FALSE);
        };
        for (pointer, number) in [(major, version.0), (minor, version.1)] {
            // SAFETY: the application vouches for the pointer, if it is not null.
            if let Some(place) = unsafe { pointer.as_mut() } {
                *place = number;
            }
        }
        Ok(egl::TRUE)
    })
}

fn initialize(display: &'static Display) -> Result<Option<(EGLint, EGLint)>> {
    if is_driver_thread()
        && let Ok(session) = display.session()
    {
        // The driver might count this call, and the matching `eglTerminate` will not reach it.
        return Ok(Some(session.version));
    }
    let version = display.initialize()?;
    if let Ok(session) = display.session()
        && !sync::core::is_offered(&session)
    {
        // Both may open files and sockets, which the application may forbid itself from now on.
        sync::core::offer(&session);
        extensions::of_display(display, &session, &session.driver_extensions);
    }
    Ok(version)
}

#[unsafe(no_mangle)]
extern "C" fn eglTerminate(dpy: EGLDisplay) -> EGLBoolean {
    entry("eglTerminate", Object::Display(dpy), || {
        let display = drivers::display(dpy)?;
        // The application has not asked for the core's Vulkan driver, and may share its display.
        if is_driver_thread() { Ok(egl::TRUE) } else { display.terminate() }
    })
}

#[unsafe(no_mangle)]
extern "C" fn eglQueryString(dpy: EGLDisplay, name: EGLint) -> *const c_char {
    entry("eglQueryString", Object::Display(dpy), || match (dpy.is_null(), name as EGLenum) {
        (true, egl::EXTENSIONS) => Ok(extensions::of_client().as_ptr()),
        (true, egl::VERSION) => Ok(client_version().as_ptr()),
        (_, name) => {
            let display = drivers::display(dpy)?;
            let text = forward(display.driver, |egl| {
                // SAFETY: the driver checks the handle and the name.
                Some(unsafe { egl.eglQueryString?(dpy, name as EGLint) })
            })?;
            if name == egl::EXTENSIONS
                && !text.is_null()
                && let Ok(session) = display.session()
            {
                // SAFETY: EGL returns a terminated string.
                let theirs = unsafe { CStr::from_ptr(text) }.to_string_lossy();
                return Ok(extensions::of_display(display, &session, &theirs).as_ptr());
            }
            Ok(text)
        }
    })
}

fn client_version() -> &'static CStr {
    match drivers::monolithic() {
        Some(driver) if driver_state::version(driver, egl::NO_DISPLAY) < (1, 5) => c"1.4 Baton",
        _ => c"1.5 Baton",
    }
}
