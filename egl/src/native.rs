//! From a native display to a driver's display.

use std::ptr::null;
use std::sync::OnceLock;

use baton_driver::Driver;
use baton_khronos::egl::{self, types::*};
use baton_platform::{WindowSystem, probe};
use baton_wayland::Wayland;
use baton_x11::X11;

use crate::attribs::Attribs;
use crate::call::forward;
use crate::error::{Error, Result};
use crate::{devices, display, drivers, thread};

/// The window systems, in the order in which drivers prefer them for the default display.
pub const WINDOW_SYSTEMS: [&dyn WindowSystem; 2] = [&X11, &Wayland];

/// What a display was made from.
#[derive(Clone, Copy, Debug)]
pub struct Native {
    /// `EGL_NONE` if it is not known.
    pub platform: EGLenum,
    /// Zero for `EGL_DEFAULT_DISPLAY`, where the driver opens a connection of its own.
    pub handle: usize,
}

/// `eglGetDisplay`.
pub fn get_display(handle: usize) -> Result<EGLDisplay> {
    if let Some(driver) = drivers::monolithic() {
        return from_monolithic(driver, handle);
    }
    match platform_setting() {
        Some(platform) => get_platform_display(Native { platform, handle }, None),
        None if handle == 0 => default_display(),
        // EGL 1.5 section 3.2: no display matches, and that is no error.
        None => recognise(handle).map_or(Ok(egl::NO_DISPLAY), |platform| {
            get_platform_display(Native { platform, handle }, None)
        }),
    }
}

/// `eglGetPlatformDisplay`. The platform `EGL_NONE` leaves the choice to the drivers.
pub fn get_platform_display(native: Native, attribs: Option<&Attribs>) -> Result<EGLDisplay> {
    let mut drivers = drivers::all();
    if native.platform == egl::PLATFORM_DEVICE_EXT
        && native.handle != 0
        && drivers::monolithic().is_none()
    {
        let driver = devices::driver_of(native.handle);
        drivers =
            std::slice::from_ref(driver.ok_or(Error::new(egl::BAD_PARAMETER, "not a device"))?);
    }
    let mut errors = Vec::new();
    for driver in drivers {
        let handle = ask(driver, native, attribs)?;
        if !handle.is_null() {
            let platform =
                if native.platform == egl::NONE { default_platform() } else { native.platform };
            return Ok(display::register(handle, driver, Native { platform, ..native })?.handle());
        }
        errors.push(driver.take_error());
    }
    match errors.first() {
        None => Err(Error::new(egl::BAD_PARAMETER, "there is no usable driver")),
        // A driver found the arguments valid, and only has no such display.
        Some(_) if errors.contains(&egl::SUCCESS) => Ok(egl::NO_DISPLAY),
        Some(&code) => Err(Error::new(code, "no driver has this display")),
    }
}

fn ask(driver: &Driver, native: Native, attribs: Option<&Attribs>) -> Result<EGLDisplay> {
    let (platform, handle, egl) = (native.platform, native.handle as _, &driver.egl);
    let wide =
        driver.vendor().map_or(egl.eglGetPlatformDisplay, |vendor| vendor.get_platform_display());
    // SAFETY: the application vouches for the native display, and each list ends with `EGL_NONE`.
    unsafe {
        if let Some(get) = wide {
            // Mesa keeps a display for each list, and tells an empty list from none.
            Ok(get(
                platform,
                handle,
                attribs.map(Attribs::wide).as_deref().map_or(null(), <[_]>::as_ptr),
            ))
        } else if let Some(get) = egl.eglGetPlatformDisplayEXT {
            Ok(get(
                platform,
                handle,
                attribs.map(Attribs::narrow).transpose()?.as_deref().map_or(null(), <[_]>::as_ptr),
            ))
        } else {
            // Such a driver is built for one platform, and takes that platform's handle.
            let known = PLATFORM_NAMES.iter().any(|&(_, known)| known == platform);
            let get = egl.eglGetDisplay.filter(|_| known);
            let get = get.ok_or(Error::new(egl::BAD_PARAMETER, "not a platform of this driver"))?;
            attribs.map_or(Ok(()), Attribs::finish)?;
            Ok(get(handle))
        }
    }
}

/// A monolithic driver has its own kinds of native display, such as a framebuffer's number, and
/// reads `EGL_PLATFORM` itself if at all.
fn from_monolithic(driver: &'static Driver, handle: usize) -> Result<EGLDisplay> {
    const LARGEST_NUMBER: usize = 0xFF;
    if handle > LARGEST_NUMBER && probe::pointer(handle, 0).is_none() {
        return Ok(egl::NO_DISPLAY);
    }
    // SAFETY: the handle is readable, and beyond that the application vouches for it.
    let display = forward(driver, |egl| Some(unsafe { egl.eglGetDisplay?(handle as _) }))?;
    if !display.is_null() {
        let platform =
            if handle == 0 { default_platform() } else { recognise(handle).unwrap_or(egl::NONE) };
        display::register(display, driver, Native { platform, handle })?;
    }
    Ok(display)
}

/// The drivers' own default, unless that is an X11 that is not there while Wayland is.
fn default_display() -> Result<EGLDisplay> {
    static DRIVERS_DEFAULT_WORKS: OnceLock<bool> = OnceLock::new();
    let get = |platform| get_platform_display(Native { platform, handle: 0 }, None);
    let platform = default_platform();
    let left_to_drivers = platform == egl::NONE
        || Some(platform) == WINDOW_SYSTEMS[0].default_platform()
        || std::env::var_os("EGL_PLATFORM").is_some_and(|name| !name.is_empty())
        // Some drivers' default needs no server. A program that gets that one must keep it.
        || *DRIVERS_DEFAULT_WORKS.get_or_init(|| thread::quietly(|| get(egl::NONE).is_ok_and(can_initialize)));
    let display = get(if left_to_drivers { egl::NONE } else { platform });
    thread::succeed();
    display
}

fn can_initialize(handle: EGLDisplay) -> bool {
    display::find(handle).is_ok_and(|display| {
        display.session().is_ok()
            || matches!(display.initialize(), Ok(Some(_))) && display.terminate().is_ok()
    })
}

/// The platform that the environment suggests for the default display, or `EGL_NONE`.
fn default_platform() -> EGLenum {
    match std::env::var("EGL_PLATFORM").as_deref() {
        // libglvnd leaves these two names to Mesa.
        Ok("surfaceless") => egl::PLATFORM_SURFACELESS_MESA,
        Ok("xcb") => egl::PLATFORM_XCB_EXT,
        _ => platform_setting()
            .or_else(|| WINDOW_SYSTEMS.iter().find_map(|system| system.default_platform()))
            .unwrap_or(egl::NONE),
    }
}

const PLATFORM_NAMES: [(&str, EGLenum); 6] = [
    ("x11", egl::PLATFORM_X11_KHR),
    ("wayland", egl::PLATFORM_WAYLAND_KHR),
    ("android", egl::PLATFORM_ANDROID_KHR),
    ("gbm", egl::PLATFORM_GBM_KHR),
    ("drm", egl::PLATFORM_GBM_KHR),
    ("device", egl::PLATFORM_DEVICE_EXT),
];

/// The platform that `EGL_PLATFORM` gives by name or by number.
fn platform_setting() -> Option<EGLenum> {
    let text = std::env::var("EGL_PLATFORM").ok()?;
    let named =
        PLATFORM_NAMES.iter().find(|(name, _)| *name == text).map(|&(_, platform)| platform);
    named.or_else(|| match text.as_bytes() {
        [b'0', b'x' | b'X', ..] => EGLenum::from_str_radix(&text[2..], 16).ok(),
        [b'0', ..] => EGLenum::from_str_radix(&text, 8).ok(),
        _ => text.parse().ok(),
    })
}

fn recognise(handle: usize) -> Option<EGLenum> {
    let by_vendor = drivers::all().iter().find_map(|driver| driver.vendor()?.recognise(handle));
    by_vendor
        .or_else(|| devices::driver_of(handle).map(|_| egl::PLATFORM_DEVICE_EXT))
        // A `gbm_device` starts with the address of the function that made it.
        .or_else(|| {
            probe::points_at(handle, 0, c"gbm_create_device").then_some(egl::PLATFORM_GBM_KHR)
        })
        .or_else(|| WINDOW_SYSTEMS.iter().find_map(|system| system.recognise(handle)))
}
