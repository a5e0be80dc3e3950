//! The drivers, and the table through which vendor libraries call back.

use std::ffi::{CStr, c_int};

use baton_driver::{Driver, Exports, Proc, Token};
use baton_khronos::egl::{self, types::*};

use super::attach::attach;
use crate::base::error::{Result, guarded};
use crate::state::display::Display;
use crate::state::thread::{self, LastError};
use crate::state::{current, devices, display};

/// The usable drivers in order of priority. The first call loads them.
pub fn all() -> &'static [Driver] {
    &baton_driver::drivers(&EXPORTS).usable
}

/// Loads the drivers, and returns the one if it is monolithic.
pub fn monolithic() -> Option<&'static Driver> {
    all();
    baton_driver::monolithic()
}

/// The display for a call that may be the process's first, and that a monolithic driver may accept.
#[inline]
pub fn display(handle: EGLDisplay) -> Result<&'static Display> {
    display::find(handle).or_else(|_| {
        all();
        display::find(handle)
    })
}

pub static EXPORTS: Exports = Exports {
    thread_init,
    get_current_api,
    get_current_vendor,
    get_current_context,
    get_current_display,
    get_current_surface,
    fetch_dispatch_entry,
    set_egl_error,
    set_last_vendor,
    get_vendor_from_display,
    get_vendor_from_device,
    set_vendor_for_device,
};

extern "C" fn thread_init() {
    guarded((), attach);
}

extern "C" fn get_current_api() -> EGLenum {
    thread::api()
}

extern "C" fn get_current_vendor() -> Token {
    Token::of(thread::current().map(|current| current.driver))
}

extern "C" fn get_current_context() -> EGLContext {
    current::context()
}

extern "C" fn get_current_display() -> EGLDisplay {
    current::display()
}

extern "C" fn get_current_surface(readdraw: EGLint) -> EGLSurface {
    current::surface(readdraw).unwrap_or_default()
}

/// The only sight that Baton gets of a call to an extension function that it does not know.
extern "C" fn fetch_dispatch_entry(vendor: Token, index: c_int) -> Proc {
    guarded(std::ptr::null(), || {
        if current::has_closed_gate()
            && let Some(Ok(name)) = baton_driver::dispatch_name(index).map(CStr::to_str)
            && may_be_command(name)
        {
            current::pass_gate(name);
        }
        baton_driver::fetch_dispatch_entry(vendor, index)
    })
}

/// Whether an extension function may do work in the current context, as swaps and streams do.
fn may_be_command(name: &str) -> bool {
    const OTHERS: [&str; 5] =
        ["eglQuery", "eglGet", "eglClientWaitSync", "eglSignalSync", "eglDestroySync"];
    !OTHERS.iter().any(|start| name.starts_with(start))
}

extern "C" fn set_egl_error(code: EGLint) {
    thread::set_last_error(LastError::Code(code as EGLenum));
}

extern "C" fn set_last_vendor(vendor: Token) -> EGLBoolean {
    thread::set_last_error(
        vendor.driver().map_or(LastError::Code(egl::SUCCESS), LastError::Driver),
    );
    egl::TRUE
}

extern "C" fn get_vendor_from_display(dpy: EGLDisplay) -> Token {
    Token::of(display::find(dpy).ok().map(|display| display.driver))
}

extern "C" fn get_vendor_from_device(device: EGLDeviceEXT) -> Token {
    Token::of(devices::driver_of(device as usize))
}

extern "C" fn set_vendor_for_device(device: EGLDeviceEXT, vendor: Token) -> EGLBoolean {
    let Some(driver) = vendor.driver() else {
        return egl::FALSE;
    };
    devices::remember(device, driver);
    egl::TRUE
}
