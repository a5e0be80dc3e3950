//! From a native display to a driver's display.

use std::sync::OnceLock;

use baton_driver::Driver;
use baton_khronos::egl::{self, types::*};

use super::platform_setting::Setting;
use super::recognise::recognise;
use super::tracking::Request;
use super::{drivers, monolithic_display};
use crate::base::attribs::Attribs;
use crate::base::error::{Error, Result};
use crate::base::native::Native;
use crate::state::display::{self, Display};
use crate::state::{devices, thread};
use crate::window::native_display;

/// `eglGetDisplay`.
pub fn get_display(handle: usize) -> Result<EGLDisplay> {
    let setting = Setting::read();
    if let Some(driver) = drivers::monolithic() {
        // A guess about the default display is no ground for asking the driver again.
        let is_sure = handle != 0 || matches!(setting, Setting::Platform(_));
        let get = |platform| {
            let display = monolithic_display::get(driver, is_sure.then_some(platform), handle)?;
            // Nor does it replace what the program has named for the same display.
            let is_named = |it: &Display| it.natives.newest() != Native::UNKNOWN;
            if !is_sure && display::all().any(|it| it.handle() == display && is_named(it)) {
                return Ok(display);
            }
            record(display, driver, platform, handle)
        };
        return match handle {
            0 => setting.get_default(get),
            _ => get(recognise(handle).unwrap_or(egl::NONE)),
        };
    }
    let platform = match setting {
        Setting::Platform(platform) => Some(platform),
        _ if handle == 0 => {
            return setting.get_default(|platform| default_display(setting, platform));
        }
        _ => recognise(handle),
    };
    match platform {
        Some(platform) => get_platform_display(platform, handle, &Attribs::NONE),
        // EGL 1.5 section 3.2: no display matches, and that is no error.
        None => Ok(egl::NO_DISPLAY),
    }
}

/// `eglGetPlatformDisplay`.
pub fn get_platform_display(
    platform: EGLenum,
    handle: usize,
    attribs: &Attribs,
) -> Result<EGLDisplay> {
    let request = Request::new(attribs)?;
    let found = match drivers::monolithic() {
        Some(driver) => {
            let get =
                |list: &_| monolithic_display::get_on_platform(driver, platform, handle, list);
            Some((request.ask(driver, get)?, driver))
        }
        None if platform == egl::NONE => {
            return Err(Error::new(egl::BAD_PARAMETER, "EGL_NONE is no platform"));
        }
        None => ask_vendors(platform, handle, &request)?,
    };
    let Some((display, driver)) = found.filter(|(display, _)| !display.is_null()) else {
        return Ok(egl::NO_DISPLAY);
    };
    let known = display::register(display, driver)?;
    match request.tracks {
        Some(tracks) if !known.track_references(tracks) => {
            let reason = "the driver has one display for both values of EGL_TRACK_REFERENCES_KHR";
            return Err(Error::new(egl::BAD_ATTRIBUTE, reason));
        }
        // EGL_KHR_display_reference makes it the default there.
        None if platform == egl::PLATFORM_ANDROID_KHR => _ = known.track_references(true),
        _ => {}
    }
    record(display, driver, platform, handle)
}

/// Notes what `driver` has returned for the native display at `handle`, unless that is no display.
fn record(
    display: EGLDisplay,
    driver: &'static Driver,
    platform: EGLenum,
    handle: usize,
) -> Result<EGLDisplay> {
    if !display.is_null() {
        display::register(display, driver)?.natives.add(native_display(platform, handle));
    }
    Ok(display)
}

/// Asks the vendors in turn. For the platform `EGL_NONE`, they choose.
fn ask_vendors(
    platform: EGLenum,
    handle: usize,
    request: &Request,
) -> Result<Option<(EGLDisplay, &'static Driver)>> {
    let mut drivers = drivers::all();
    if platform == egl::PLATFORM_DEVICE_EXT && handle != 0 {
        let driver = devices::driver_of(handle);
        drivers =
            std::slice::from_ref(driver.ok_or(Error::new(egl::BAD_PARAMETER, "not a device"))?);
    }
    let mut errors = Vec::new();
    for driver in drivers {
        let Some(get) = driver.vendor().and_then(|vendor| vendor.get_platform_display()) else {
            continue;
        };
        let display = request.ask(driver, |attribs| {
            // SAFETY: the application vouches for the native display, and the list is whole.
            Ok(attribs.wide(|list| unsafe { get(platform, handle as _, list) }))
        })?;
        if !display.is_null() {
            return Ok(Some((display, driver)));
        }
        errors.push(driver.take_error());
    }
    match errors.first() {
        None => Err(Error::new(egl::BAD_PARAMETER, "there is no usable driver")),
        // A driver found the arguments valid, and only has no such display.
        Some(_) if errors.contains(&egl::SUCCESS) => Ok(None),
        Some(&code) => Err(Error::new(code, "no driver has this display")),
    }
}

/// The drivers' own default, unless that is an X11 that is not there while Wayland is.
fn default_display(setting: Setting, platform: EGLenum) -> Result<EGLDisplay> {
    static DRIVERS_DEFAULT_WORKS: OnceLock<bool> = OnceLock::new();
    let get = |asked| match ask_vendors(asked, 0, &Request::new(&Attribs::NONE)?)? {
        Some((display, driver)) => record(display, driver, platform, 0),
        None => Ok(egl::NO_DISPLAY),
    };
    let try_drivers_default = || thread::quietly(|| get(egl::NONE).is_ok_and(can_initialize));
    let left_to_drivers = platform == egl::NONE
        || platform == egl::PLATFORM_X11_KHR
        || setting != Setting::Unset
        // Some drivers' default needs no server. A program that gets that one must keep it.
        || *DRIVERS_DEFAULT_WORKS.get_or_init(try_drivers_default);
    let display = get(if left_to_drivers { egl::NONE } else { platform });
    thread::succeed();
    display
}

/// Whether `eglInitialize` would succeed. The display is left as it was.
pub fn can_initialize(handle: EGLDisplay) -> bool {
    display::find(handle).is_ok_and(|display| {
        display.session().is_ok()
            || matches!(display.initialize(), Ok(Some(_))) && display.terminate().is_ok()
    })
}
