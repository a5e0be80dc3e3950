//! The extension strings.

use std::ffi::{CStr, CString};
use std::sync::OnceLock;

use baton_driver::{aborts_on_display_reference, has_extension};

use super::list::{CLIENT, DISPLAY};
use crate::dispatch::drivers;
use crate::state::display::Display;
use crate::state::session::{Session, SessionData};

/// The client extensions of vendor libraries that need libEGL's help, and that Baton helps with.
const DISPATCHED: &str = "EGL_EXT_device_base EGL_EXT_device_enumeration EGL_EXT_device_query \
    EGL_EXT_platform_base EGL_EXT_platform_device EGL_EXT_platform_wayland EGL_EXT_platform_x11 \
    EGL_KHR_platform_android EGL_KHR_platform_gbm EGL_KHR_platform_wayland EGL_KHR_platform_x11 \
    EGL_MESA_platform_gbm";

fn joined<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut list = String::new();
    for name in names {
        if !has_extension(&list, name) {
            list += if list.is_empty() { "" } else { " " };
            list += name;
        }
    }
    list
}

/// The string for the extensions that the driver listed as the session began.
#[derive(Default)]
struct DisplayString(OnceLock<&'static CStr>);

impl SessionData for DisplayString {}

/// The extensions that the driver lists now, and Baton's.
pub fn of_display(display: &Display, session: &Session, theirs: &str) -> &'static CStr {
    let join = || {
        let own = DISPLAY.iter().filter(|extension| (extension.missing)(session).is_none());
        display.intern(joined(theirs.split_ascii_whitespace().chain(own.map(|own| own.name))))
    };
    if theirs != session.driver_extensions {
        return join();
    }
    session.data::<DisplayString>().0.get_or_init(join)
}

pub fn of_client() -> &'static CStr {
    static LIST: OnceLock<CString> = OnceLock::new();
    if drivers::all().is_empty() {
        return c"";
    }
    LIST.get_or_init(|| {
        let offered = drivers::all().iter().flat_map(|driver| {
            let names = driver.client_extensions.split_ascii_whitespace();
            names.filter(|name| driver.vendor().is_none() || has_extension(DISPATCHED, name))
        });
        let vendors = drivers::all().iter().filter_map(|driver| driver.vendor());
        let platforms: Vec<_> = vendors.map(|vendor| vendor.platform_extensions()).collect();
        let platforms = platforms.iter().flat_map(|list| list.split_ascii_whitespace());
        let own = CLIENT.iter().map(|extension| extension.name);
        let is_harmful =
            |name| name == "EGL_KHR_display_reference" && aborts_on_display_reference();
        let names = offered.chain(own).chain(platforms).filter(|&name| !is_harmful(name));
        CString::new(joined(names)).unwrap_or_default()
    })
}
