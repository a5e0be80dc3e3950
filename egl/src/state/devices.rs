//! Which driver each `EGLDeviceEXT` belongs to, and what that says of it.

use std::collections::BTreeMap;
use std::ffi::c_char;
use std::mem::transmute;

use baton_driver::{Driver, Proc};
use baton_khronos::egl::types::{EGLDeviceEXT, EGLenum, EGLint};
use baton_process::Inherited;

use crate::base::text::text;

/// Of EGL_EXT_device_drm.
pub const DRM_DEVICE_FILE_EXT: EGLenum = 0x3233;
/// EGL_EXT_device_drm_render_node is newer than the registry that the tokens come from.
pub const DRM_RENDER_NODE_FILE_EXT: EGLenum = 0x3377;

static DEVICES: Inherited<BTreeMap<usize, &'static Driver>> = Inherited::new(BTreeMap::new());

pub fn remember(device: EGLDeviceEXT, driver: &'static Driver) {
    if !device.is_null() {
        DEVICES.change(|devices| devices.insert(device as usize, driver));
    }
}

pub fn driver_of(device: usize) -> Option<&'static Driver> {
    DEVICES.read(|devices| devices.get(&device).copied())
}

/// `eglQueryDeviceStringEXT`, for one of `driver`'s devices.
pub fn device_string(driver: &Driver, device: EGLDeviceEXT, name: EGLenum) -> Option<String> {
    type Query = Option<unsafe extern "C" fn(EGLDeviceEXT, EGLint) -> *const c_char>;
    let query = driver.function(c"eglQueryDeviceStringEXT");
    // SAFETY: the extension gives the function this type, and it returns null or a string.
    unsafe { text(transmute::<Proc, Query>(query)?(device, name as EGLint)) }
}
