//! EGL_EXT_device_enumeration, and the display query of EGL_EXT_device_query and
//! EGL_KHR_display_reference.

use baton_driver::Functions;
use baton_khronos::egl::{self, types::*};

use crate::base::error::{Error, Result};
use crate::call::{Function, entry};
use crate::debug::Object;
use crate::dispatch::devices::enumerate;
use crate::dispatch::drivers;
use crate::state::display::Display;
use crate::state::forward::forward;
use crate::state::{devices, driver_state};

/// Programs that find EGL_KHR_display_reference call its function by the older names too.
pub const FUNCTIONS: &[Function] =
    functions![eglQueryDisplayAttribEXT, eglQueryDisplayAttribKHR, eglQueryDisplayAttribNV];

pub const OF_LIBGLVND: &[Function] = functions![eglQueryDevicesEXT];

unsafe extern "C" fn eglQueryDevicesEXT(
    max_devices: EGLint,
    devices: *mut EGLDeviceEXT,
    num_devices: *mut EGLint,
) -> EGLBoolean {
    entry("eglQueryDevicesEXT", Object::Thread, || {
        if let Some(driver) = drivers::monolithic()
            && let Some(query) = driver.egl.eglQueryDevicesEXT
        {
            // SAFETY: the application vouches for the arguments, as it would to the driver.
            return forward(driver, |_| Some(unsafe { query(max_devices, devices, num_devices) }));
        }
        if num_devices.is_null() || (max_devices <= 0 && !devices.is_null()) {
            return Err(Error::new(egl::BAD_PARAMETER, "no place for the devices or their number"));
        }
        let mut found: Vec<_> = enumerate().map(|(device, _)| device).collect();
        // SAFETY: the application vouches for room for `max_devices` devices and for the count.
        unsafe {
            if !devices.is_null() {
                found.truncate(max_devices as usize);
                devices.copy_from_nonoverlapping(found.as_ptr(), found.len());
            }
            *num_devices = found.len() as EGLint;
        }
        Ok(egl::TRUE)
    })
}

macro_rules! display_queries {
    ($($name:ident),*) => {$(
        unsafe extern "C" fn $name(dpy: EGLDisplay, attribute: EGLint, value: *mut EGLAttrib) -> EGLBoolean {
            // SAFETY: the application vouches for the pointer, if it is not null.
            query_display(stringify!($name), |egl| egl.$name, dpy, attribute, unsafe { value.as_mut() })
        }
    )*};
}

display_queries!(eglQueryDisplayAttribEXT, eglQueryDisplayAttribKHR, eglQueryDisplayAttribNV);

type Query = unsafe extern "C" fn(EGLDisplay, EGLint, *mut EGLAttrib) -> EGLBoolean;

/// Uses the driver's function of the same name, if it has that one of the three.
fn query_display(
    name: &str,
    same: fn(&Functions) -> Option<Query>,
    dpy: EGLDisplay,
    attribute: EGLint,
    value: Option<&mut EGLAttrib>,
) -> EGLBoolean {
    entry(name, Object::Display(dpy), || {
        let value = value.ok_or(Error::NULL_POINTER)?;
        let display = drivers::display(dpy)?;
        let driver = display.driver;
        let is_batons = attribute == egl::TRACK_REFERENCES_KHR as EGLint
            && (display.tracks_references().is_some()
                || !driver_state::has_display_reference(driver));
        let query = same(&driver.egl).or(driver.egl.query_display_attrib());
        let Some(query) = query.filter(|_| !is_batons) else {
            *value = own_attribute(display, attribute)?;
            return Ok(egl::TRUE);
        };
        // SAFETY: the driver checks the handle, and the pointer is valid.
        let done = forward(driver, |_| Some(unsafe { query(dpy, attribute, value) }))?;
        if done != egl::FALSE && attribute == egl::DEVICE_EXT as EGLint {
            devices::remember(*value as EGLDeviceEXT, driver);
        }
        Ok(done)
    })
}

fn own_attribute(display: &Display, attribute: EGLint) -> Result<EGLAttrib> {
    if display.handle().is_null() {
        return Err(Error::BAD_DISPLAY);
    }
    if display.session().is_err() {
        return Err(Error::new(egl::NOT_INITIALIZED, "the display is not initialized"));
    }
    match attribute as EGLenum {
        egl::TRACK_REFERENCES_KHR => Ok((display.tracks_references() == Some(true)).into()),
        _ => Err(Error::BAD_ATTRIBUTE),
    }
}
