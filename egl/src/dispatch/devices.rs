//! Listing the drivers' devices.

use baton_driver::{Driver, has_extension};
use baton_khronos::egl::{self, types::*};

use super::drivers;
use crate::state::devices::remember;

/// The devices of all drivers. A driver that fails does not hide the others' devices.
pub fn enumerate() -> impl Iterator<Item = (EGLDeviceEXT, &'static Driver)> {
    drivers::all().iter().flat_map(|driver| {
        let devices = devices_of(driver).unwrap_or_default();
        devices.iter().for_each(|&device| remember(device, driver));
        devices.into_iter().map(move |device| (device, driver))
    })
}

fn devices_of(driver: &Driver) -> Option<Vec<EGLDeviceEXT>> {
    let offers = |name| has_extension(&driver.client_extensions, name);
    let enumerates = offers("EGL_EXT_device_base") || offers("EGL_EXT_device_enumeration");
    let query = driver.egl.eglQueryDevicesEXT.filter(|_| enumerates)?;
    let mut count = 0;
    // SAFETY: without an array the driver only writes the count.
    if unsafe { query(0, std::ptr::null_mut(), &mut count) } == egl::FALSE || count <= 0 {
        return None;
    }
    let mut devices = vec![std::ptr::null(); count as usize];
    // SAFETY: the array has room for `count` devices.
    let listed = unsafe { query(count, devices.as_mut_ptr(), &mut count) } != egl::FALSE;
    devices.truncate(count as usize);
    listed.then_some(devices)
}
