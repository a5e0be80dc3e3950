//! The extensions that Baton adds, and the extension strings.

mod cl_event;
mod frame_sync;
mod keyed_mutex;
pub mod shared_sync;
mod sync_fd;
mod sync_reuse;
mod vulkan_semaphore;
mod wait_multiple;

use std::ffi::{CStr, CString};
use std::sync::{Arc, OnceLock};

use baton_driver::has_extension;
use baton_khronos::egl::types::EGLenum;

use crate::call::Function;
use crate::drivers;
use crate::session::Session;
use crate::sync::SyncType;

/// An extension that Baton implements itself.
pub struct Extension {
    pub name: &'static str,
    pub functions: &'static [Function],
    /// The type of sync that it adds.
    pub sync_type: Option<&'static SyncType>,
    /// Why a display cannot have it. Every program that lists extensions pays for this.
    pub missing: fn(&Arc<Session>) -> Option<&'static str>,
    /// Runs in `eglTerminate`, after the syncs are destroyed and before the driver's display is.
    pub end_session: fn(&Session),
}

impl Extension {
    /// An extension that every display has, and that keeps no state of its own.
    pub const fn named(name: &'static str) -> Self {
        Self { name, functions: &[], sync_type: None, missing: |_| None, end_session: |_| {} }
    }
}

pub const DISPLAY: &[Extension] = &[
    // The entry points of these three are those of EGL 1.5 under other names.
    Extension::named("EGL_KHR_fence_sync"),
    Extension::named("EGL_KHR_reusable_sync"),
    Extension::named("EGL_KHR_wait_sync"),
    cl_event::EXTENSION,
    sync_reuse::SYNC_REUSE,
    sync_reuse::CLIENT_SYNC,
    frame_sync::EXTENSION,
    shared_sync::EXTENSION,
    sync_fd::EXTENSION,
    vulkan_semaphore::EXTENSION,
    wait_multiple::EXTENSION,
];

pub const CLIENT: &[Extension] = &[
    Extension::named("EGL_EXT_client_extensions"),
    Extension::named("EGL_KHR_client_get_all_proc_addresses"),
    Extension::named("EGL_KHR_debug"),
    keyed_mutex::EXTENSION,
];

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

pub fn of_display(session: &Arc<Session>) -> String {
    let own = DISPLAY.iter().filter(|extension| (extension.missing)(session).is_none());
    joined(session.driver_extensions.split_ascii_whitespace().chain(own.map(|own| own.name)))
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
        CString::new(joined(offered.chain(own).chain(platforms))).unwrap_or_default()
    })
}

pub fn offers_sync_type(session: &Arc<Session>, token: EGLenum) -> bool {
    let adds =
        |extension: &&Extension| extension.sync_type.is_some_and(|added| added.token == token);
    DISPLAY.iter().find(adds).is_some_and(|extension| (extension.missing)(session).is_none())
}

pub fn end_session(session: &Session) {
    DISPLAY.iter().for_each(|extension| (extension.end_session)(session));
}
