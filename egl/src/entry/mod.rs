//! The entry points of EGL 1.5 and of the extensions that libEGL must handle, by chapter.
//!
//! Besides the 44 functions of EGL 1.5, the library exports the extension functions that vendors'
//! own libraries export, so that programs linked against those still load.

mod config;
mod context;
mod debug;
mod device;
mod display;
mod image;
mod passed_on;
mod posting;
mod report;
mod surface;
mod sync;

use std::ffi::{CStr, c_char};

use baton_driver::{BATON_PRIVATE_FUNCTION, Proc, dispatch_stub};

use crate::base::error::Error;
use crate::call::{Function, entry};
use crate::debug::Object;
use crate::dispatch::{drivers, gl};
use crate::{extensions, linking};

/// The functions that work on any driver.
const ALWAYS: &[&[Function]] = &[
    functions![eglGetProcAddress],
    config::FUNCTIONS,
    context::FUNCTIONS,
    debug::FUNCTIONS,
    device::FUNCTIONS,
    display::FUNCTIONS,
    image::FUNCTIONS,
    posting::FUNCTIONS,
    surface::FUNCTIONS,
    sync::FUNCTIONS,
];

/// The functions that only exist if a driver has them.
const IF_IN_DRIVER: &[&[Function]] =
    &[image::IF_IN_DRIVER, passed_on::IF_IN_DRIVER, posting::IF_IN_DRIVER];

/// The extension functions that libglvnd has whatever its vendors lack. Over a monolithic driver that
/// lacks them, programs take a null pointer as the sign to do without.
const OF_LIBGLVND: &[&[Function]] =
    &[device::OF_LIBGLVND, display::OF_LIBGLVND, surface::OF_LIBGLVND];

#[unsafe(no_mangle)]
unsafe extern "C" fn eglGetProcAddress(procname: *const c_char) -> Proc {
    entry("eglGetProcAddress", Object::Thread, || {
        if procname.is_null() {
            return Err(Error::NULL_POINTER);
        }
        // SAFETY: the application vouches for the string.
        Ok(look_up(unsafe { CStr::from_ptr(procname) }).unwrap_or_default())
    })
}

fn look_up(name: &CStr) -> Option<Proc> {
    match name.to_bytes() {
        [b'g', b'l', ..] => Some(gl::proc_address(name)),
        // Answered without the drivers: another copy of Baton asks this to find out what this is.
        [b'_', b'_', ..] => (name == BATON_PRIVATE_FUNCTION).then_some(report::describe as Proc),
        _ => egl_function(name),
    }
}

fn egl_function(name: &CStr) -> Option<Proc> {
    linking::check_for_clash(name);
    let named = |functions: &[Function]| {
        let function = functions.iter().find(|it| it.name.as_bytes() == name.to_bytes())?;
        Some(function.address)
    };
    let added = extensions::DISPLAY.iter().chain(extensions::CLIENT).map(|added| added.functions);
    if let Some(own) = ALWAYS.iter().copied().chain(added).find_map(named) {
        return Some(own);
    }
    let of_libglvnd = OF_LIBGLVND.iter().copied().find_map(named);
    let of_driver = match drivers::monolithic() {
        Some(driver) => Some(driver.function(name)).filter(|found| !found.is_null())?,
        None => of_libglvnd.or_else(|| dispatch_stub(drivers::all(), name))?,
    };
    Some(of_libglvnd.or(IF_IN_DRIVER.iter().copied().find_map(named)).unwrap_or(of_driver))
}
