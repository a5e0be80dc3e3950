//! EGL_EXT_device_enumeration, EGL_EXT_device_query and EGL_EXT_platform_device.

use std::ptr;

use baton_tests::egl::types::{EGLDeviceEXT, EGLint};
use baton_tests::*;

fn query(room: EGLint, buffer: *mut EGLDeviceEXT) -> EglResult<EGLint> {
    let mut count = -1;
    // SAFETY: each caller gives null or a buffer with enough room.
    checked(unsafe { egl().QueryDevicesEXT(room, buffer, &mut count) }).map(|_| count)
}

pub fn devices() -> Vec<EGLDeviceEXT> {
    let mut devices = vec![ptr::null(); query(0, ptr::null_mut()).unwrap() as usize];
    assert_eq!(query(devices.len() as EGLint, devices.as_mut_ptr()), Ok(devices.len() as EGLint));
    devices
}

pub fn extensions(device: EGLDeviceEXT) -> EglResult<String> {
    // SAFETY: EGL checks the handle, and returns a C string or null.
    let string = unsafe { text(egl().QueryDeviceStringEXT(device, egl::EXTENSIONS as _)) };
    checked(string).map(Option::unwrap)
}

fn device_of(display: Display) -> EglResult<EGLDeviceEXT> {
    let mut device = 0;
    // SAFETY: EGL checks the handle, and the pointer is to a local.
    checked(unsafe {
        egl().QueryDisplayAttribEXT(display.raw(), egl::DEVICE_EXT as _, &mut device)
    })
    .map(|_| device as EGLDeviceEXT)
}

#[test]
fn the_devices_of_all_vendors_are_listed_in_order() {
    on_each_library(|| {
        let [alpha, beta] = ["alpha", "beta"].map(FakeVendor::copy);
        use_vendor_files(&[&alpha.file, &mesa_vendor_file(), &beta.file]);
        let all = devices();
        assert_eq!(all, devices());
        let strings: Vec<_> = all.iter().map(|&device| extensions(device).unwrap()).collect();
        assert_eq!([&strings[0], strings.last().unwrap()], ["alpha", "beta"]);
        assert!(strings.iter().any(|string| string.contains("EGL_MESA_device_software")));

        let mut few = [ptr::null(); 3];
        assert_eq!(query(2, few.as_mut_ptr()), Ok(2));
        assert_eq!(few, [all[0], all[1], ptr::null()]);
    });
}

#[test]
fn enumeration_checks_its_arguments() {
    on_each_library(|| {
        let mut buffer = [ptr::null()];
        assert_eq!(query(0, buffer.as_mut_ptr()), Err(egl::BAD_PARAMETER));
        assert_eq!(query(-1, buffer.as_mut_ptr()), Err(egl::BAD_PARAMETER));
        // SAFETY: the specification defines the error for a null count.
        let no_count = unsafe { egl().QueryDevicesEXT(1, buffer.as_mut_ptr(), ptr::null_mut()) };
        assert_eq!(checked(no_count), Err(egl::BAD_PARAMETER));
    });
}

#[test]
fn a_device_display_renders_and_names_its_device() {
    on_each_library(|| {
        let is_software = |&device: &_| extensions(device).unwrap().contains("device_software");
        let device = devices().into_iter().find(is_software).unwrap();
        let display = Display::open(egl::PLATFORM_DEVICE_EXT, device);
        assert_eq!(device_of(display), Ok(device));
        assert_eq!(Display::get(device), Some(display));
        display.context(Api::Gles).current();
        assert!(gl_string(gl::RENDERER).unwrap().contains("llvmpipe"));
    });
}

#[test]
fn a_displays_device_is_valid_without_enumeration() {
    on_each_library(|| {
        assert!(extensions(device_of(Display::headless()).unwrap()).unwrap().contains("EGL_"));
    });
}

#[test]
fn a_wild_device_is_refused() {
    on_each_library(|| {
        let wild = ptr::without_provenance(0x1230);
        assert_eq!(extensions(wild), Err(egl::BAD_DEVICE_EXT));
        let mut value = 0;
        // SAFETY: EGL checks the handle, and the pointer is to a local.
        let attribute = unsafe { egl().QueryDeviceAttribEXT(wild, 0, &mut value) };
        assert_eq!(checked(attribute), Err(egl::BAD_DEVICE_EXT));
        let display = Display::get_platform(egl::PLATFORM_DEVICE_EXT, wild, &[]);
        assert_eq!(display, Err(egl::BAD_PARAMETER));
        assert_eq!(device_of(Display::from_raw(wild)), Err(egl::BAD_DISPLAY));
    });
}
